#include "geometry/solid.hpp"

#include <algorithm>

namespace pyctrl {
namespace {

/// How far a solid reaches from its centre along a unit direction.
double Reach(const Solid& solid, const Vector3d& direction) {
  const Vector3d local = (solid.pose.linear().transpose() * direction).cwiseAbs();
  if (!solid.cylinder) return local.dot(solid.half_m);
  return local.head<2>().norm() * solid.half_m.x() + local.z() * solid.half_m.z();
}

Vector3d NearestPoint(const Solid& solid, const Vector3d& point) {
  const Vector3d local = solid.pose.inverse() * point;
  Vector3d nearest = local.cwiseMax(-solid.half_m).cwiseMin(solid.half_m);
  if (solid.cylinder) {
    const double radius = std::max(local.head<2>().norm(), solid.half_m.x());
    nearest.head<2>() = local.head<2>() * solid.half_m.x() / radius;
  }
  return solid.pose * nearest;
}

}  // namespace

double Distance(const Solid& solid, const Vector3d& point) {
  const Vector3d local = solid.pose.linear().transpose() * (point - solid.pose.translation());
  Vector3d beyond = local.cwiseAbs() - solid.half_m;
  if (solid.cylinder) beyond.head<2>() << local.head<2>().norm() - solid.half_m.x(), -1e9;
  return beyond.cwiseMax(0.0).norm() + std::min(beyond.maxCoeff(), 0.0);
}

bool Near(const Solid& a, const Solid& b, double margin_m) {
  const Vector3d between = b.pose.translation() - a.pose.translation();
  if (between.norm() > a.half_m.norm() + b.half_m.norm() + std::max(margin_m, 0.0)) return false;
  const auto separates = [&](const Vector3d& axis) {
    if (axis.squaredNorm() < 1e-12) return false;
    const Vector3d unit = axis.normalized();
    return std::abs(between.dot(unit)) - Reach(a, unit) - Reach(b, unit) >= margin_m;
  };
  for (int i = 0; i < 3; ++i) {
    if (separates(a.pose.linear().col(i)) || separates(b.pose.linear().col(i))) return false;
  }
  for (int i = 0; i < 9; ++i) {
    if (separates(a.pose.linear().col(i / 3).cross(b.pose.linear().col(i % 3)))) return false;
  }
  // Curved sides and corners have no fixed axes: walk towards the nearest pair of points.
  Vector3d on_a = a.pose.translation();
  for (int step = 0; step < 6; ++step) {
    const Vector3d on_b = NearestPoint(b, on_a);
    on_a = NearestPoint(a, on_b);
    if (separates(on_b - on_a)) return false;
  }
  for (const auto& [round, other] : {std::pair(&a, &b), std::pair(&b, &a)}) {
    if (!round->cylinder) continue;
    const Vector3d axis = round->pose.linear().col(2), centre = round->pose.translation();
    const Vector3d outward = NearestPoint(*other, centre) - centre;
    if (separates(outward - axis * axis.dot(outward))) return false;
  }
  return true;
}

}  // namespace pyctrl
