#pragma once

#include "motion/curve.hpp"

namespace pyctrl {

struct Pace {
  double period_s = 0.008;
  double speed = 0.5;  // Share of each joint's limits.
  double tool_speed_m_s = 0.7;
};

/// Joint targets along a curve, one for each period, from rest to rest and as fast as the limits
/// allow. Changes of acceleration are spread over 0.08 s.
Path Time(const Robot& robot, const std::vector<Arc>& curve, const Pace& pace);

/// The same for a free path. Corners are rounded where that stays free; elsewhere the arm stops.
Path Time(const Collider& collider, const Path& path, const Pace& pace);

}  // namespace pyctrl
