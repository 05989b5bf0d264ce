#pragma once

#include "geometry/pose.hpp"

namespace pyctrl {

/// A box, or a cylinder about its own z axis.
struct Solid {
  bool cylinder = false;
  Vector3d half_m = Vector3d::Zero();
  Pose pose = Pose::Identity();
};

/// Exact signed distance from a point to the surface.
double Distance(const Solid& solid, const Vector3d& point);

/// Whether two solids may be nearer than `margin_m`. It errs only towards yes.
/// A negative margin lets them overlap by that much.
bool Near(const Solid& a, const Solid& b, double margin_m);

}  // namespace pyctrl
