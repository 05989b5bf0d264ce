#include "kinematics/chain.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <stdexcept>

#include "simd/convert.hpp"

namespace pyctrl {

Chain::Chain(std::vector<Joint> joints, const Pose& T_last_flange)
    : joints_(std::move(joints)), T_last_flange_(T_last_flange), T_link_axle_{Pose::Identity()} {
  if (joints_.empty() || size() > kMaxJoints) throw std::invalid_argument("1 to 12 joints needed");
  linkage_.size = size();
  for (int i = 0; i < size(); ++i) {
    const Joint& joint = joints_[i];
    const Vector3d z = joint.axis.normalized(), x = z.unitOrthogonal();
    T_link_axle_.push_back(MakePose({0, 0, 0}, (Matrix3d() << x, z.cross(x), z).finished()));
    seats_.push_back(T_link_axle_[i].inverse() * joint.T_parent_joint * T_link_axle_[i + 1]);
    linkage_.axles[i] = {simd::FrameOf(seats_[i]), joint.sliding, static_cast<float>(joint.lower),
                         static_cast<float>(joint.upper)};
  }
  seats_.push_back(T_link_axle_.back().inverse() * T_last_flange);
  linkage_.flange = simd::FrameOf(seats_.back());
  closed_form_ = ClosedForm::For(joints_, T_last_flange);
}

bool Chain::WithinLimits(const Joints& q) const {
  for (int i = 0; i < size(); ++i) {
    if (!(q[i] >= joints_[i].lower && q[i] <= joints_[i].upper)) return false;
  }
  return true;
}

/// From the axle before joint `i` to the one after it, or to the flange after the last.
inline void Chain::Advance(int i, double value, Matrix3d& R, Vector3d& origin) const {
  origin += R * seats_[i].translation();
  R = R * seats_[i].linear();
  if (i == size()) return;
  if (joints_[i].sliding) {
    origin += value * R.col(2);
    return;
  }
  const double cos = std::cos(value), sin = std::sin(value);
  const Vector3d x = cos * R.col(0) + sin * R.col(1);
  R.col(1) = cos * R.col(1) - sin * R.col(0);
  R.col(0) = x;
}

std::vector<Pose> Chain::Links(const Joints& q) const {
  std::vector<Pose> links(size() + 2, Pose::Identity());
  Matrix3d R = Matrix3d::Identity();
  Vector3d origin = Vector3d::Zero();
  for (int i = 0; i < size(); ++i) {
    Advance(i, q[i], R, origin);
    links[i + 1] = MakePose(origin, R * T_link_axle_[i + 1].linear().transpose());
  }
  links.back() = links[size()] * T_last_flange_;
  return links;
}

Pose Chain::Flange(const Joints& q) const {
  Matrix3d R = Matrix3d::Identity();
  Vector3d origin = Vector3d::Zero();
  for (int i = 0; i <= size(); ++i) Advance(i, i < size() ? q[i] : 0, R, origin);
  return MakePose(origin, R);
}

double Chain::Span(int i, int link, double radius_m) const {
  for (int j = i; j < link; ++j) {
    const Joint& joint = joints_[j];
    if (j > i) radius_m += joint.T_parent_joint.translation().norm();
    if (joint.sliding) radius_m += std::max(std::abs(joint.lower), std::abs(joint.upper));
  }
  return radius_m;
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
    Vector3d axes[kMaxJoints], origins[kMaxJoints], tip = Vector3d::Zero();
    Matrix3d R = Matrix3d::Identity();
    for (int i = 0; i < size(); ++i) {
      Advance(i, q[i], R, tip);
      axes[i] = R.col(2), origins[i] = tip;
    }
    Advance(size(), 0, R, tip);
    const Eigen::AngleAxisd turn(Matrix3d(T_base_flange.linear() * R.transpose()));
    Twist error;
    error << T_base_flange.translation() - tip, kLever_m * turn.angle() * turn.axis();
    if (error.norm() < 1e-6 && WithinLimits(q)) return q;
    if (iteration % 10 == 0) {
      if (error.norm() > 0.9 * checkpoint) break;
      checkpoint = error.norm();
    }
    Twist columns[kMaxJoints];
    Eigen::Matrix<double, 6, 6> normal = Eigen::Matrix<double, 6, 6>::Identity();
    normal *= 0.1 * error.squaredNorm() + 1e-8;
    for (int i = 0; i < size(); ++i) {
      if (joints_[i].sliding) {
        columns[i] << axes[i], Vector3d::Zero();
      } else {
        columns[i] << axes[i].cross(tip - origins[i]), kLever_m * axes[i];
      }
      normal += columns[i] * columns[i].transpose();
    }
    const Twist force = normal.llt().solve(error);
    double scale = 1.0;
    for (int i = 0; i < size(); ++i) scale = std::min(scale, 0.5 / std::abs(columns[i].dot(force)));
    for (int i = 0; i < size(); ++i) q[i] = Limit(i, q[i] + scale * columns[i].dot(force));
  }
  return std::nullopt;
}

std::optional<Joints> Chain::Inverse(const Pose& T_base_flange, const Joints& seed, int restarts,
                                     Random& random) const {
  if (restarts <= 0) return Inverse(T_base_flange, seed);
  simd::Row lanes[kMaxJoints];
  const auto scatter = [&](int lane) {
    for (int i = 0; i < size(); ++i) {
      lanes[i][lane] = Uniform(random, joints_[i].lower, joints_[i].upper);
    }
  };
  for (int i = 0; i < size(); ++i) lanes[i][0] = seed[i];
  for (int lane = 1; lane < simd::kLanes; ++lane) scatter(lane);
  const simd::Frame goal = simd::FrameOf(T_base_flange);
  std::uint64_t state = random();
  for (int steps = 16 + 2 * std::min(restarts, 1 << 20); steps > 0; --steps) {
    const int lane = simd::Best().descend(linkage_, goal, lanes, steps, state);
    if (lane < 0) break;
    Joints rough(size());
    for (int i = 0; i < size(); ++i) {
      rough[i] = std::clamp<double>(lanes[i][lane], joints_[i].lower, joints_[i].upper);
    }
    if (const auto q = Inverse(T_base_flange, rough)) return q;
    scatter(lane);
  }
  return std::nullopt;
}

std::vector<Joints> Chain::Inverses(const Pose& T_base_flange, const Joints& near) const {
  if (!closed_form_) throw std::invalid_argument("this arm has no closed form");
  const Postures postures = closed_form_->Solve(T_base_flange);
  std::vector<Joints> all;
  all.reserve(postures.count);
  for (int k = 0; k < postures.count; ++k) {
    Joints q(6);
    bool allowed = true;
    for (int i = 0; i < 6; ++i) {
      const double angle = postures.q[k][i];
      const double nearest = angle + 2 * kPi * std::nearbyint((near[i] - angle) / (2 * kPi));
      q[i] = Limit(i, nearest);
      allowed = allowed && (q[i] == nearest || std::abs(Wrap(q[i] - angle)) < 1e-9);
    }
    if (allowed && closed_form_->exact()) {
      all.push_back(q);
    } else if (const auto polished = allowed ? Inverse(T_base_flange, q) : std::nullopt) {
      all.push_back(*polished);
    }
  }
  return all;
}

}  // namespace pyctrl
