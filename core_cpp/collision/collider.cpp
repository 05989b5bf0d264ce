#include "collision/collider.hpp"

#include <algorithm>

namespace pyctrl {
namespace {

constexpr double kCalibration_m = 0.004;  // How far off a calibrated camera may see things.

Solid Moved(const Pose& pose, Solid solid) {
  solid.pose = pose * solid.pose;
  return solid;
}

Sphere Around(const std::vector<Sphere>& spheres) {
  Sphere bound;
  for (const Sphere& sphere : spheres) bound.centre += sphere.centre / spheres.size();
  for (const Sphere& sphere : spheres) {
    bound.radius_m =
        std::max(bound.radius_m, (sphere.centre - bound.centre).norm() + sphere.radius_m);
  }
  return bound;
}

}  // namespace

std::vector<Solid> GripperBoxes(const Gripper& gripper, double opening_m) {
  const int last = gripper.boxes.size() - 1;
  const double position = std::clamp(opening_m / gripper.max_opening_m, 0.0, 1.0) * last;
  const int below = std::min(static_cast<int>(position), last - 1);
  std::vector<Solid> boxes = gripper.boxes[below];
  for (size_t i = 0; i < boxes.size(); ++i) {
    const Solid& next = gripper.boxes[below + 1][i];
    boxes[i].half_m += (position - below) * (next.half_m - boxes[i].half_m);
    boxes[i].pose.translation() +=
        (position - below) * (next.pose.translation() - boxes[i].pose.translation());
  }
  return boxes;
}

Collider::Collider(const Robot& robot, double opening_m, const Margins& margins)
    : robot_(robot), margins_(margins), gripper_(GripperBoxes(robot.gripper, opening_m)) {
  for (const auto& spheres : robot.spheres) bounds_.push_back(Around(spheres));
  // Neighbours always touch, and so may the next but one across a short link; home is known free.
  // In a wrist of three joints their spheres overlap in most postures, and the links never do.
  const int wrist = robot.chain.size() >= 6 ? robot.chain.size() - 3 : robot.chain.size();
  const std::vector<Pose> links = robot.chain.Links(robot.home);
  for (int b = 2; b <= robot.chain.size(); ++b) {
    for (int a = 0; a + 2 <= b; ++a) {
      if (a + 2 < b || (a < wrist && !LinksTouch(a, b, links))) link_pairs_.emplace_back(a, b);
    }
  }
}

void Collider::AddObstacle(int id, const Body& body, const Pose& pose) {
  for (const Solid& piece : Pieces(body, pose)) {
    Solid wide = piece;
    if (!body.tracked) {  // Heights are measured from the table, so only its sides are in doubt.
      const Vector3d upright = piece.pose.linear().row(2).cwiseAbs();
      wide.half_m += kCalibration_m * (Vector3d::Ones() - upright);
    }
    obstacles_.push_back({id, piece, wide, margins_.gripper_m});
  }
}

void Collider::Hold(const Body& body, const Pose& T_tool_object) {
  held_ = Hull(body, T_tool_object);
}

void Collider::AllowGripperAt(int id) {
  for (Obstacle& obstacle : obstacles_) {
    if (obstacle.id != id) continue;
    obstacle.wide = obstacle.solid;
    obstacle.gripper_margin_m = 0.0;
  }
}

void Collider::ExcuseHeldAt(const Pose& T_base_tool) {
  const Solid held = Moved(T_base_tool, held_.value());
  for (Obstacle& obstacle : obstacles_) {
    obstacle.excused = Near(held, obstacle.solid, margins_.held_m);
  }
}

bool Collider::LinkTouches(int link, const Pose& T_base_link, const Solid& solid,
                           double margin_m) const {
  const auto touches = [&](const Sphere& sphere) {
    return Distance(solid, T_base_link * sphere.centre) < sphere.radius_m + margin_m;
  };
  const std::vector<Sphere>& spheres = robot_.spheres[link];
  return touches(bounds_[link]) && std::any_of(spheres.begin(), spheres.end(), touches);
}

bool Collider::LinksTouch(int a, int b, const std::vector<Pose>& links) const {
  const Pose T_a_b = links[a].inverse() * links[b];
  const auto touch = [](const Sphere& first, const Vector3d& centre, double radius_m) {
    return (first.centre - centre).norm() < first.radius_m + radius_m;
  };
  if (!touch(bounds_[a], T_a_b * bounds_[b].centre, bounds_[b].radius_m)) return false;
  for (const Sphere& of_b : robot_.spheres[b]) {
    const Vector3d centre = T_a_b * of_b.centre;
    for (const Sphere& of_a : robot_.spheres[a]) {
      if (touch(of_a, centre, of_b.radius_m)) return true;
    }
  }
  return false;
}

bool Collider::ArmTouchesItself(const std::vector<Pose>& links, const Pose& T_base_tool) const {
  for (const auto& [a, b] : link_pairs_) {
    if (LinksTouch(a, b, links)) return true;
  }
  const auto touches_arm = [&](const Solid& part) {
    const Solid solid = Moved(T_base_tool, part);
    for (int link = 0; link + 2 <= robot_.chain.size(); ++link) {
      if (LinkTouches(link, links[link], solid, 0.0)) return true;
    }
    return false;
  };
  return std::any_of(gripper_.begin(), gripper_.end(), touches_arm) ||
         (held_ && touches_arm(*held_));
}

int Collider::ToolHit(const Pose& T_base_tool) const {
  for (const Solid& box : gripper_) {
    const Solid solid = Moved(T_base_tool, box);
    for (const Obstacle& obstacle : obstacles_) {
      if (Near(solid, obstacle.wide, obstacle.gripper_margin_m)) return obstacle.id;
    }
  }
  if (!held_) return kFree;
  const Solid held = Moved(T_base_tool, *held_);
  for (const Obstacle& obstacle : obstacles_) {
    if (!obstacle.excused && Near(held, obstacle.solid, margins_.held_m)) return obstacle.id;
  }
  return kFree;
}

int Collider::Hit(const Joints& q) const {
  const std::vector<Pose> links = robot_.chain.Links(q);
  const Pose T_base_tool = links.back() * robot_.gripper.T_flange_tool;
  if (const int hit = ToolHit(T_base_tool); hit != kFree) return hit;
  // The base is bolted down, and the first link only turns on it.
  for (int link = robot_.chain.joint(0).sliding ? 1 : 2; link <= robot_.chain.size(); ++link) {
    for (const Obstacle& obstacle : obstacles_) {
      if (LinkTouches(link, links[link], obstacle.solid, margins_.arm_m)) return obstacle.id;
    }
  }
  return ArmTouchesItself(links, T_base_tool) ? kSelf : kFree;
}

}  // namespace pyctrl
