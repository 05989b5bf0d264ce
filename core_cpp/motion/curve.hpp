#pragma once

#include "collision/collider.hpp"

namespace pyctrl {

/// A line or a parabola in joint space, from s = 0 to `length`.
struct Arc {
  Joints start, slope, bend;  // The value and its first two derivatives at 0.
  double length = 0.0;
  bool stops = false;  // There is a sharp corner at its end.

  Joints At(double s) const { return start + s * (slope + s / 2 * bend); }
  Joints Slope(double s) const { return slope + s * bend; }
};

/// A free path with each corner rounded as widely as stays free.
std::vector<Arc> Rounded(const Collider& collider, const Path& path);

}  // namespace pyctrl
