#pragma once

#include <optional>
#include <vector>

#include "geometry/polygon.hpp"
#include "geometry/solid.hpp"

namespace pyctrl {

/// Wall thickness taken for anything open at the top.
constexpr double kWall_m = 0.006;

/// What stays the same about an object wherever it is.
struct Body {
  bool cylinder = false;
  Vector3d size_m = Vector3d::Zero();
  int symmetry = -1;     // Turns about its z axis that look alike; 0 round; -1 as the shape has it.
  double floor_m = 0.0;  // If positive, it is open at the top and its floor is this high.
  bool movable = false;
  bool tracked = false;  // Its pose tells front from back, which a fitted shape's does not.
  Polygon outline;       // For a table: the part known to be there, in the base frame.
  int open_side = -1;    // For a box with a floor: it has a roof, and no wall at +x, +y, -x or -y.
  std::optional<Solid> handle;  // In its own frame. It is grasped there, and nowhere else.
};

/// A pose as gravity sees it, the same whichever way the shape's own axes are named.
struct Stance {
  Vector2d xy = Vector2d::Zero();
  double bottom_m = 0.0;
  double height_m = 0.0;
  double heading_rad = 0.0;              // Of the longer level side.
  Vector2d half_m = Vector2d::Zero();    // Footprint along and across the heading.
  int turns = 1;                         // Symmetry about the vertical; 0 is round.
  bool round = false;                    // The footprint is a disc.
  bool open = false;                     // A container with its opening up.
  Matrix3d rest = Matrix3d::Identity();  // Orientation at heading zero.

  double top_m() const { return bottom_m + height_m; }
};

Stance StanceOf(const Body& body, const Pose& pose);
Pose PoseOf(const Stance& stance);
Polygon Footprint(const Stance& stance, double inset_m = 0.0);

/// The body as one convex solid.
Solid Hull(const Body& body, const Pose& pose);

/// The body as convex pieces; a container has a floor and walls, and a handle is one more.
std::vector<Solid> Pieces(const Body& body, const Pose& pose);

}  // namespace pyctrl
