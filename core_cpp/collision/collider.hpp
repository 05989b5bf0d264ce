#pragma once

#include "collision/robot.hpp"
#include "geometry/body.hpp"

namespace pyctrl {

/// The gripper's boxes in the tool frame.
std::vector<Solid> GripperBoxes(const Gripper& gripper, double opening_m);

/// Least distances allowed to the scene.
struct Margins {
  double arm_m = 0.0, gripper_m = 0.0, held_m = 0.0;
};

/// Checks the arm, the gripper and what it holds against a scene and against each other.
class Collider {
 public:
  static constexpr int kFree = -1;
  static constexpr int kSelf = -2;

  Collider(const Robot& robot, double opening_m, const Margins& margins);

  void AddObstacle(int id, const Body& body, const Pose& pose);
  void Hold(const Body& body, const Pose& T_tool_object);

  /// Lets the gripper come as near to an obstacle as touching.
  void AllowGripperAt(int id);

  /// Lets the held object leave obstacles that it overlaps already at `T_base_tool`.
  void ExcuseHeldAt(const Pose& T_base_tool);

  /// The id of an obstacle in the way, kSelf or kFree.
  int Hit(const Joints& q) const;

  /// The same for the gripper and the held object alone, which needs no joint angles.
  int ToolHit(const Pose& T_base_tool) const;

 private:
  struct Obstacle {
    int id;
    Solid solid;
    Solid wide;  // What the gripper keeps clear of.
    double gripper_margin_m;
    bool excused = false;
  };

  bool ArmTouchesItself(const std::vector<Pose>& links, const Pose& T_base_tool) const;
  bool LinkTouches(int link, const Pose& T_base_link, const Solid& solid, double margin_m) const;
  bool LinksTouch(int a, int b, const std::vector<Pose>& links) const;

  const Robot& robot_;
  Margins margins_;
  std::vector<Solid> gripper_;
  std::optional<Solid> held_;
  std::vector<Obstacle> obstacles_;
  std::vector<Sphere> bounds_;  // One around each link.
  std::vector<std::pair<int, int>> link_pairs_;
};

}  // namespace pyctrl
