#pragma once

#include <functional>

#include "collision/robot.hpp"

namespace pyctrl {

using Path = std::vector<Joints>;
using IsFree = std::function<bool(const Joints&)>;

/// Whether the straight line in joint space is free, checked at steps of about a centimetre.
bool LineIsFree(const Joints& from, const Joints& to, const IsFree& is_free);

/// Moves the tool along a straight line without turning it. Empty if the arm cannot follow.
Path ToolLine(const Robot& robot, const Joints& from, const Vector3d& shift_m);

/// A short free path: the straight line, over the top, or by RRT-Connect. Empty if none is found.
Path Connect(const Robot& robot, const Joints& from, const Joints& to, const IsFree& is_free,
             Random& random);

}  // namespace pyctrl
