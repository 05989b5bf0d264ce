#pragma once

#include "motion/paths.hpp"

namespace pyctrl {

struct Pace {
  double period_s = 0.008;
  double speed = 0.5;  // Share of each joint's limits.
  double tool_speed_m_s = 0.7;
};

/// Joint targets, one for each period, from rest to rest and within the limits. Corners are
/// rounded where that stays free; elsewhere the arm stops at them.
Path Time(const Robot& robot, const Path& path, const Pace& pace, const IsFree& is_free);

}  // namespace pyctrl
