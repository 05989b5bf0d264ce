#pragma once

#include <array>
#include <memory>
#include <vector>

#include "collision/sphere_tree.hpp"
#include "geometry/solid.hpp"
#include "kinematics/chain.hpp"

namespace pyctrl {

/// A parallel gripper. In its tool frame z points out between the fingertips, the fingers close
/// along y, and the origin is at the tips when they are closed.
struct Gripper {
  Pose T_flange_tool = Pose::Identity();
  double max_opening_m = 0.0;
  double pad_length_m = 0.0;
  // Along the tool's axes, at evenly spaced openings, from closed to open.
  std::vector<std::vector<Solid>> boxes;
};

/// The gripper's boxes in the tool frame.
std::vector<Solid> GripperBoxes(const Gripper& gripper, double opening_m);

struct Robot {
  Robot(Chain chain, std::vector<std::vector<Sphere>> spheres, Gripper gripper, Joints home);

  Pose Tool(const Joints& q) const { return chain.Flange(q) * gripper.T_flange_tool; }

  Chain chain;
  std::vector<std::vector<Sphere>> spheres;  // Cover each link, the base first.
  Gripper gripper;
  Joints home;  // Out of the camera's way; every move starts and ends here.

  // These follow from the above.
  std::shared_ptr<const SphereTrees> cover;
  std::vector<std::array<int, 2>> link_pairs;  // That must not touch.
  std::vector<double> radius_m;                // Of each link, about its origin.
  std::vector<Sphere> first_link_at_home;      // In the base frame.
};

}  // namespace pyctrl
