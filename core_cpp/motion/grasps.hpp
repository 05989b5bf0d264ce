#pragma once

#include "collision/robot.hpp"
#include "geometry/body.hpp"

namespace pyctrl {

struct Grasp {
  Pose T_object_tool = Pose::Identity();
  double width_m = 0.0;    // Between the pads once they hold.
  double opening_m = 0.0;  // On the way in and out.
  double cost = 0.0;       // Lower for upright, centred and roomy grasps.
};

/// Grasps across a body's parallel sides or over its rim, best first. Empty if it is too wide.
std::vector<Grasp> Grasps(const Gripper& gripper, const Body& body, const Pose& pose);

}  // namespace pyctrl
