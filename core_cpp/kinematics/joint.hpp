#pragma once

#include "geometry/pose.hpp"
#include "simd/kernels.hpp"

namespace pyctrl {

using simd::kMaxJoints;
using Joints = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMaxJoints, 1>;

/// Limits are in radians, or in metres for a sliding joint.
struct Joint {
  Pose T_parent_joint = Pose::Identity();
  Vector3d axis = Vector3d::UnitZ();
  bool sliding = false;
  double lower = 0.0, upper = 0.0;
  double max_speed = 1.0, max_acceleration = 1.0;
};

}  // namespace pyctrl
