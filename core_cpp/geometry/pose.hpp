#pragma once

#include <Eigen/Geometry>
#include <cmath>

namespace pyctrl {

using Pose = Eigen::Isometry3d;
using Eigen::Matrix3d;
using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr double kPi = 3.14159265358979323846;

inline Matrix3d Yaw(double angle_rad) {
  return Eigen::AngleAxisd(angle_rad, Vector3d::UnitZ()).toRotationMatrix();
}

inline Pose MakePose(const Vector3d& position, const Matrix3d& rotation = Matrix3d::Identity()) {
  Pose pose = Pose::Identity();
  pose.linear() = rotation;
  pose.translation() = position;
  return pose;
}

inline Vector2d Rotate(const Vector2d& v, double angle_rad) {
  return Eigen::Rotation2Dd(angle_rad) * v;
}

inline double Bearing(const Vector2d& v) { return std::atan2(v.y(), v.x()); }

/// The smallest angle that looks the same on a shape with `turns`-fold symmetry; 0 means round.
inline double Wrap(double angle_rad, int turns = 1) {
  return turns == 0 ? 0.0 : std::remainder(angle_rad, 2 * kPi / turns);
}

}  // namespace pyctrl
