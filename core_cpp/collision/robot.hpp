#pragma once

#include <vector>

#include "geometry/solid.hpp"
#include "kinematics/chain.hpp"

namespace pyctrl {

struct Sphere {
  Vector3d centre = Vector3d::Zero();
  double radius_m = 0.0;
};

/// A parallel gripper. In its tool frame z points out between the fingertips, the fingers close
/// along y, and the origin is at the tips when they are closed.
struct Gripper {
  Pose T_flange_tool = Pose::Identity();
  double max_opening_m = 0.0;
  double pad_length_m = 0.0;
  std::vector<std::vector<Solid>> boxes;  // At evenly spaced openings, from closed to open.
};

struct Robot {
  Chain chain;
  std::vector<std::vector<Sphere>> spheres;  // Cover each link, the base first.
  Gripper gripper;
  Joints home;  // Out of the camera's way; every move starts and ends here.

  Pose Tool(const Joints& q) const { return chain.Flange(q) * gripper.T_flange_tool; }
};

}  // namespace pyctrl
