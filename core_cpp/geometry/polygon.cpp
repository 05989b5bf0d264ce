#include "geometry/polygon.hpp"

#include <algorithm>
#include <limits>

namespace pyctrl {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

double Cross(const Vector2d& a, const Vector2d& b) { return a.x() * b.y() - a.y() * b.x(); }

Vector2d Edge(const Polygon& polygon, size_t i) {
  return (polygon[(i + 1) % polygon.size()] - polygon[i]).normalized();
}

double GapAlongEdgesOf(const Polygon& a, const Polygon& b) {
  double widest = -kInfinity;
  for (size_t i = 0; i < a.size(); ++i) {
    const Vector2d edge = Edge(a, i);
    double nearest = kInfinity;
    for (const Vector2d& corner : b) nearest = std::min(nearest, Cross(corner - a[i], edge));
    widest = std::max(widest, nearest);
  }
  return widest;
}

}  // namespace

Polygon ConvexHull(Polygon points) {
  if (points.size() < 3) return points;
  std::sort(points.begin(), points.end(), [](const Vector2d& a, const Vector2d& b) {
    return a.x() < b.x() || (a.x() == b.x() && a.y() < b.y());
  });
  Polygon hull;
  for (int side = 0; side < 2; ++side) {
    const size_t first = hull.size();
    for (const Vector2d& point : points) {
      while (hull.size() >= first + 2 &&
             Cross(hull.back() - hull[hull.size() - 2], point - hull.back()) <= 1e-14) {
        hull.pop_back();
      }
      hull.push_back(point);
    }
    hull.pop_back();
    std::reverse(points.begin(), points.end());
  }
  return hull;
}

Polygon Intersect(const Polygon& a, const Polygon& b) {
  Polygon result = a;
  for (size_t i = 0; i < b.size() && !result.empty(); ++i) {
    const Vector2d edge = Edge(b, i);
    Polygon kept;
    for (size_t j = 0; j < result.size(); ++j) {
      const Vector2d &from = result[j], &to = result[(j + 1) % result.size()];
      const double from_depth = Cross(edge, from - b[i]), to_depth = Cross(edge, to - b[i]);
      if (from_depth >= 0) kept.push_back(from);
      if ((from_depth >= 0) != (to_depth >= 0)) {
        kept.push_back(from + (to - from) * from_depth / (from_depth - to_depth));
      }
    }
    result = std::move(kept);
  }
  return result;
}

double DepthInside(const Polygon& polygon, const Vector2d& point) {
  return polygon.size() < 3 ? -kInfinity : -GapAlongEdgesOf(polygon, {point});
}

double Gap(const Polygon& a, const Polygon& b) {
  return std::max(GapAlongEdgesOf(a, b), GapAlongEdgesOf(b, a));
}

}  // namespace pyctrl
