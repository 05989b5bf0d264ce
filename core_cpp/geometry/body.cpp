#include "geometry/body.hpp"

#include <algorithm>

namespace pyctrl {
namespace {

constexpr double kSquareRatio = 1.1;  // Sides that differ by less are taken as equal.
constexpr int kDiscCorners = 16;

}  // namespace

Stance StanceOf(const Body& body, const Pose& pose) {
  const Matrix3d R = pose.linear();
  int up;
  R.row(2).cwiseAbs().maxCoeff(&up);
  int along = (up + 1) % 3, across = (up + 2) % 3;
  const double ratio = body.size_m[across] / body.size_m[along];
  const bool lying = body.cylinder && up != 2;
  if (lying ? across == 2 : ratio > kSquareRatio) std::swap(along, across);

  Stance stance;
  stance.round = body.cylinder && !lying;
  stance.open = body.floor_m > 0 && R(2, 2) > 0.9;
  stance.turns = stance.round ? 0 : !lying && std::max(ratio, 1 / ratio) <= kSquareRatio ? 4 : 2;
  if (body.symmetry >= 0 && up == 2) stance.turns = body.symmetry;
  stance.heading_rad = Bearing(R.col(along).head<2>());
  stance.rest = Yaw(-stance.heading_rad) * R;
  Vector3d half = stance.rest.cwiseAbs() * body.size_m / 2;
  if (body.cylinder) {
    for (int i = 0; i < 3; ++i) {
      const Vector3d row = stance.rest.row(i);
      half[i] = (row.head<2>().norm() * body.size_m.x() + std::abs(row.z()) * body.size_m.z()) / 2;
    }
  }
  stance.xy = pose.translation().head<2>();
  stance.half_m = half.head<2>();
  stance.bottom_m = pose.translation().z() - half.z();
  stance.height_m = 2 * half.z();
  return stance;
}

Pose PoseOf(const Stance& stance) {
  return MakePose({stance.xy.x(), stance.xy.y(), stance.bottom_m + stance.height_m / 2},
                  Yaw(stance.heading_rad) * stance.rest);
}

Polygon Footprint(const Stance& stance, double inset_m) {
  const Vector2d half = (stance.half_m.array() - inset_m).cwiseMax(1e-4);
  Polygon corners;
  if (stance.round) {
    const Vector2d spoke(half.x() / std::cos(kPi / kDiscCorners), 0);  // Edges touch the disc.
    for (int i = 0; i < kDiscCorners; ++i) {
      corners.push_back(stance.xy + Rotate(spoke, (2 * i + 1) * kPi / kDiscCorners));
    }
    return corners;
  }
  for (const auto& [x, y] : {std::pair(1, 1), {-1, 1}, {-1, -1}, {1, -1}}) {
    corners.push_back(stance.xy + Rotate({x * half.x(), y * half.y()}, stance.heading_rad));
  }
  return corners;
}

Solid Hull(const Body& body, const Pose& pose) { return {body.cylinder, body.size_m / 2, pose}; }

std::vector<Solid> Pieces(const Body& body, const Pose& pose) {
  const Vector3d half = body.size_m / 2;
  const auto level = [&](double thickness_m, double side) -> Solid {
    return {body.cylinder,
            {half.x(), half.y(), thickness_m / 2},
            pose * MakePose({0, 0, side * (half.z() - thickness_m / 2)})};
  };
  std::vector<Solid> pieces = {body.floor_m > 0 ? level(body.floor_m, -1) : Hull(body, pose)};
  if (body.handle) pieces.push_back({false, body.handle->half_m, pose * body.handle->pose});
  if (body.floor_m <= 0) return pieces;
  if (body.open_side >= 0) pieces.push_back(level(kWall_m, 1));
  const int walls = body.cylinder ? kDiscCorners : 4;
  for (int i = 0; i < walls; ++i) {
    if (i == body.open_side) continue;
    const Matrix3d facing = Yaw(2 * kPi * i / walls);
    const double length = body.cylinder ? half.x() * std::tan(kPi / walls) : half[1 - i % 2];
    const Vector3d centre = facing.col(0) * (half[i % 2] - kWall_m / 2);
    pieces.push_back({false, {kWall_m / 2, length, half.z()}, pose * MakePose(centre, facing)});
  }
  return pieces;
}

}  // namespace pyctrl
