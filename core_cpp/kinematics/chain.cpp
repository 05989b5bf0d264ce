#include "kinematics/chain.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <stdexcept>

namespace pyctrl {

Chain::Chain(std::vector<Joint> joints, const Pose& T_last_flange)
    : joints_(std::move(joints)), T_last_flange_(T_last_flange) {
  if (joints_.empty() || size() > kMaxJoints) throw std::invalid_argument("1 to 12 joints needed");
}

bool Chain::WithinLimits(const Joints& q) const {
  for (int i = 0; i < size(); ++i) {
    if (!(q[i] >= joints_[i].lower && q[i] <= joints_[i].upper)) return false;
  }
  return true;
}

std::vector<Pose> Chain::Links(const Joints& q) const {
  std::vector<Pose> links(size() + 2, Pose::Identity());
  for (int i = 0; i < size(); ++i) {
    const Joint& joint = joints_[i];
    Pose& link = links[i + 1] = links[i] * joint.T_parent_joint;
    if (joint.sliding) {
      link.translate(q[i] * joint.axis);
    } else {
      link.rotate(Eigen::AngleAxisd(q[i], joint.axis));
    }
  }
  links.back() = links[size()] * T_last_flange_;
  return links;
}

/// The same position by a whole turn if that is allowed, else the limit.
double Chain::Limit(int i, double value) const {
  const Joint& joint = joints_[i];
  const double limited = std::clamp(value, joint.lower, joint.upper);
  const double turned = value + (value > joint.upper ? -2 : 2) * kPi;
  const bool can_turn = !joint.sliding && turned >= joint.lower && turned <= joint.upper;
  return limited != value && can_turn ? turned : limited;
}

std::optional<Joints> Chain::Inverse(const Pose& T_base_flange, const Joints& seed) const {
  using Twist = Eigen::Matrix<double, 6, 1>;
  constexpr double kLever_m = 0.3;  // Weighs radians against metres.
  Joints q = seed;
  double checkpoint = 1e9;
  for (int iteration = 1; iteration <= 80; ++iteration) {
    const std::vector<Pose> links = Links(q);
    const Pose& flange = links.back();
    const Eigen::AngleAxisd turn(T_base_flange.linear() * flange.linear().transpose());
    Twist error;
    error << T_base_flange.translation() - flange.translation(),
        kLever_m * turn.angle() * turn.axis();
    if (error.norm() < 1e-6 && WithinLimits(q)) return q;
    if (iteration % 10 == 0) {
      if (error.norm() > 0.9 * checkpoint) break;
      checkpoint = error.norm();
    }
    Eigen::Matrix<double, 6, Eigen::Dynamic, 0, 6, kMaxJoints> jacobian(6, size());
    for (int i = 0; i < size(); ++i) {
      const Vector3d axis = links[i + 1].linear() * joints_[i].axis;
      if (joints_[i].sliding) {
        jacobian.col(i) << axis, Vector3d::Zero();
      } else {
        jacobian.col(i) << axis.cross(flange.translation() - links[i + 1].translation()),
            kLever_m * axis;
      }
    }
    Eigen::Matrix<double, 6, 6> normal = jacobian.lazyProduct(jacobian.transpose());
    normal.diagonal().array() += 0.1 * error.squaredNorm() + 1e-8;
    const Joints step = jacobian.transpose().lazyProduct(Twist(normal.llt().solve(error)));
    double scale = 1.0;
    for (int i = 0; i < size(); ++i) scale = std::min(scale, 0.5 / std::abs(step[i]));
    for (int i = 0; i < size(); ++i) q[i] = Limit(i, q[i] + scale * step[i]);
  }
  return std::nullopt;
}

std::optional<Joints> Chain::Inverse(const Pose& T_base_flange, const Joints& seed, int restarts,
                                     Random& random) const {
  std::optional<Joints> solution = Inverse(T_base_flange, seed);
  for (Joints q = seed; !solution && restarts > 0; --restarts) {
    for (int i = 0; i < size(); ++i) q[i] = Uniform(random, joints_[i].lower, joints_[i].upper);
    solution = Inverse(T_base_flange, q);
  }
  return solution;
}

}  // namespace pyctrl
