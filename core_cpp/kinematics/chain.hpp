#pragma once

#include <optional>
#include <random>
#include <vector>

#include "geometry/pose.hpp"

namespace pyctrl {

constexpr int kMaxJoints = 12;
using Joints = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMaxJoints, 1>;
using Random = std::mt19937_64;

/// The same on every standard library, which the built-in distributions are not.
inline double Uniform(Random& random, double low, double high) {
  return low + (high - low) * std::ldexp(static_cast<double>(random() >> 11), -53);
}

/// Limits are in radians, or in metres for a sliding joint.
struct Joint {
  Pose T_parent_joint = Pose::Identity();
  Vector3d axis = Vector3d::UnitZ();
  bool sliding = false;
  double lower = 0.0, upper = 0.0;
  double max_speed = 1.0, max_acceleration = 1.0;
};

/// Any serial chain of turning and sliding joints.
class Chain {
 public:
  Chain(std::vector<Joint> joints, const Pose& T_last_flange);

  int size() const { return joints_.size(); }
  const Joint& joint(int i) const { return joints_[i]; }
  bool WithinLimits(const Joints& q) const;

  /// The base, then the link after each joint, then the flange.
  std::vector<Pose> Links(const Joints& q) const;
  Pose Flange(const Joints& q) const { return Links(q).back(); }

  /// Damped least squares from `seed`, within the limits; finds the solution near the seed.
  std::optional<Joints> Inverse(const Pose& T_base_flange, const Joints& seed) const;

  /// The same, starting afresh from random joints up to `restarts` times.
  std::optional<Joints> Inverse(const Pose& T_base_flange, const Joints& seed, int restarts,
                                Random& random) const;

 private:
  double Limit(int i, double value) const;

  std::vector<Joint> joints_;
  Pose T_last_flange_;
};

}  // namespace pyctrl
