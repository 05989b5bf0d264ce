#pragma once

#include <vector>

#include "geometry/pose.hpp"

namespace pyctrl {

/// Convex, with its corners counter-clockwise.
using Polygon = std::vector<Vector2d>;

Polygon ConvexHull(Polygon points);
Polygon Intersect(const Polygon& a, const Polygon& b);

/// Distance to the nearest edge; negative outside, and for a polygon with no area.
double DepthInside(const Polygon& polygon, const Vector2d& point);

/// The widest gap along any edge normal; minus the penetration depth if they overlap.
double Gap(const Polygon& a, const Polygon& b);

}  // namespace pyctrl
