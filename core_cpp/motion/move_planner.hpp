#pragma once

#include "motion/grasps.hpp"
#include "motion/timing.hpp"
#include "search/check.hpp"

namespace pyctrl {

struct MotionSettings {
  Pace pace;
  double near_speed_m_s = 0.2;      // Of the tool, on the way in and out.
  double clearance_m = 0.02;        // In free space.
  double near_clearance_m = 0.004;  // Of the gripper, on the way in and out.
  std::uint64_t seed = 0;
};

/// One pick and place, from home to home, as timed joint targets.
struct Motion {
  Check check;
  Grasp grasp;
  Pose T_base_goal = Pose::Identity();  // The goal asked for, or a turn of it that looks the same.
  Path reach, approach, lift, carry, lower, retreat, leave;
};

/// Chooses a grasp that suits both the pick and the place, and plans every path.
Motion PlanMove(const Robot& robot, const Surroundings& around, int object, const Pose& T_base_goal,
                const MotionSettings& settings);

/// Takes the empty gripper from anywhere to home. Empty if there is no free way.
Path PlanHoming(const Robot& robot, const Surroundings& around, const Joints& from,
                double opening_m, const MotionSettings& settings);

}  // namespace pyctrl
