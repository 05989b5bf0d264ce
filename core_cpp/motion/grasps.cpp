#include "motion/grasps.hpp"

#include <algorithm>

namespace pyctrl {
namespace {

constexpr double kRoomy_m = 0.013, kTight_m = 0.006;  // Between each pad and the object.
constexpr double kLow_rad = 3 * kPi / 8;  // Under a roof, with the wrist still above the table.
constexpr double kEdge_m = 0.022;
constexpr double kWholePad = 0.9;
constexpr double kLeastRoom_m = 0.002;
constexpr double kFinger_m = 0.022;        // From the face of a pad to the back of its knuckle.
constexpr double kTipClearance_m = 0.006;  // Above what the object stands on.

/// A place to close the fingers, in the frame of the stance.
struct Pinch {
  Vector2d centre;
  double closing_rad, width_m, cost;
  double depth = kWholePad;  // The share of the pads' length that is used.
  double room_m = kRoomy_m;
  double half_length_m = 0.0;  // Of its flat sides.
};

std::vector<Pinch> Pinches(const Stance& stance) {
  std::vector<Pinch> pinches;
  const int directions = stance.round ? 12 : 4;
  for (int i = 0; i < directions; ++i) {
    const double angle = 2 * kPi * i / directions;
    const double half_m = stance.half_m[i % 2], half_length_m = stance.half_m[1 - i % 2];
    pinches.push_back({{0, 0}, angle, 2 * half_m, 4 * half_m});
    pinches.back().half_length_m = stance.round ? 0.0 : half_length_m;
    // With the fingertips alone, which reach into containers and down between neighbours.
    if (stance.height_m > 0.025) pinches.push_back({{0, 0}, angle, 2 * half_m, 1.5, 0.45});
    if (!stance.round && half_length_m > 0.03) {
      for (const double side : {-0.5, 0.5}) {
        pinches.push_back({Rotate({0, side * half_length_m}, angle), angle, 2 * half_m, 0.9});
      }
    }
    // A finger that goes inside needs as much room behind it as before it.
    const double inside_m = std::min(1.5 * kRoomy_m, half_m - kWall_m - kFinger_m / 2);
    if (stance.open && inside_m > kTight_m) {
      for (const double flip : {0.0, kPi}) {
        pinches.push_back(
            {Rotate({half_m - kWall_m, 0}, angle), angle + flip, kWall_m, 1.0, 0.6, inside_m});
      }
    }
  }
  return pinches;
}

}  // namespace

std::vector<Grasp> Grasps(const Gripper& gripper, const Body& body, const Pose& pose) {
  if (body.handle) {
    Body handle;
    handle.size_m = 2 * body.handle->half_m;
    std::vector<Grasp> grasps = Grasps(gripper, handle, pose * body.handle->pose);
    for (Grasp& grasp : grasps) grasp.T_object_tool = body.handle->pose * grasp.T_object_tool;
    return grasps;
  }
  const Stance stance = StanceOf(body, pose);
  const Pose T_object_stance =
      pose.inverse() *
      MakePose({stance.xy.x(), stance.xy.y(), stance.bottom_m}, Yaw(stance.heading_rad));
  std::vector<Grasp> grasps;
  for (const Pinch& pinch : Pinches(stance)) {
    if (pinch.width_m + 2 * kLeastRoom_m > gripper.max_opening_m) continue;
    for (const double tilt :
         {0.0, kPi / 8, -kPi / 8, kPi / 4, -kPi / 4, kLow_rad, -kLow_rad, kPi / 2, -kPi / 2}) {
      if (pinch.depth < kWholePad && tilt != 0) continue;
      const Matrix3d R = Yaw(pinch.closing_rad - kPi / 2) *
                         Eigen::AngleAxisd(kPi + tilt, Vector3d::UnitY()).toRotationMatrix();
      const double reach_m = pinch.depth * gripper.pad_length_m;
      Vector3d tips(pinch.centre.x(), pinch.centre.y(),
                    std::max(stance.height_m - reach_m, kTipClearance_m));
      if (tilt != 0) {  // Pads centred on a point in the upper half.
        tips.z() = std::max(stance.height_m / 2, stance.height_m - reach_m);
        tips += R.col(2) * gripper.pad_length_m / 3;
      }
      const auto offer = [&](const Vector3d& at, double cost) {
        for (const double room_m : {pinch.room_m, kTight_m}) {
          const double opening_m = std::min(pinch.width_m + 2 * room_m, gripper.max_opening_m);
          const double cramped = std::max(0.0, 1 - (opening_m - pinch.width_m) / (2 * kRoomy_m));
          grasps.push_back({T_object_stance * MakePose(at, R), pinch.width_m, opening_m,
                            cost + 2 * std::abs(tilt) + 2 * cramped});
          if (room_m > kTight_m && pinch.width_m + 2 * kTight_m >= gripper.max_opening_m) break;
        }
      };
      if (tips.z() <= stance.height_m - 0.003) offer(tips, pinch.cost);
      // Over the near top edge, where the knuckles stay clear of a tall or a long thing.
      if (tilt != 0 && pinch.centre.isZero() && stance.height_m > gripper.pad_length_m) {
        const double back_m = std::max(0.0, pinch.half_length_m - kEdge_m);
        Vector3d edge(0, 0, stance.height_m - kEdge_m);
        edge.head<2>() = -back_m * R.col(2).head<2>().normalized();
        offer(edge + R.col(2) * gripper.pad_length_m / 4, pinch.cost + 0.6);
      }
    }
  }
  std::stable_sort(grasps.begin(), grasps.end(),
                   [](const Grasp& a, const Grasp& b) { return a.cost < b.cost; });
  return grasps;
}

}  // namespace pyctrl
