#pragma once

#include "geometry/pose.hpp"
#include "simd/kernels.hpp"

namespace pyctrl::simd {

inline void Copy(const Vector3d& from, float (&to)[3]) {
  for (int i = 0; i < 3; ++i) to[i] = from[i];
}

inline Vector3d VectorOf(const float (&v)[3]) { return {v[0], v[1], v[2]}; }

inline Frame FrameOf(const Pose& pose) {
  Frame frame;
  Copy(pose.linear().col(0), frame.x);
  Copy(pose.linear().col(1), frame.y);
  Copy(pose.linear().col(2), frame.z);
  Copy(pose.translation(), frame.origin);
  return frame;
}

inline Pose PoseOf(const Frame& frame) {
  Matrix3d R;
  R << VectorOf(frame.x), VectorOf(frame.y), VectorOf(frame.z);
  return MakePose(VectorOf(frame.origin), R);
}

}  // namespace pyctrl::simd
