#pragma once

#include "collision/collider.hpp"

namespace pyctrl {

/// Moves the tool along a straight line without turning it. Empty if the arm cannot follow.
Path ToolLine(const Robot& robot, const Joints& from, const Vector3d& shift_m,
              double step_m = 0.005);

/// A free path, shortened: the straight line, or by RRT-Connect within so many samples. Empty if
/// none is found.
Path FindPath(const Collider& collider, const Joints& from, const Joints& to, int samples,
              Random& random);

/// The same, but going over the top of things where that works, as a person would expect.
Path Connect(const Collider& collider, const Joints& from, const Joints& to, Random& random);

}  // namespace pyctrl
