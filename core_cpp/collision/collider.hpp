#pragma once

#include "collision/robot.hpp"
#include "geometry/body.hpp"

namespace pyctrl {

using Path = std::vector<Joints>;

/// Least distances allowed to the scene.
struct Margins {
  double arm_m = 0.0, gripper_m = 0.0, held_m = 0.0;
};

/// Measured points that belong to no body, each taken as a small sphere.
using Cloud = std::shared_ptr<const SphereTrees>;
Cloud CloudOf(const std::vector<Vector3d>& points, double radius_m);

/// What stands around the arm, in its base frame. Body 0 is the table.
struct Surroundings {
  const std::vector<Body>& bodies;
  std::vector<Pose> poses;
  Cloud cloud;
};

/// Checks the arm, the gripper and what it holds against a scene and against each other.
class Collider {
 public:
  static constexpr int kFree = -1;
  static constexpr int kSelf = simd::kSelf;
  static constexpr int kPoints = simd::kPoints;

  Collider(const Robot& robot, double opening_m, const Margins& margins,
           const simd::Kernels& kernels = simd::Best());

  void AddObstacle(int id, const Body& body, const Pose& pose);
  void Add(const Surroundings& surroundings, int except = -1);
  void Hold(const Body& body, const Pose& T_tool_object);

  /// Lets the gripper come as near to an obstacle as touching.
  void AllowGripperAt(int id);

  /// Lets the held object leave obstacles that it overlaps already at `T_base_tool`.
  void ExcuseHeldAt(const Pose& T_base_tool);

  /// From now on, to tilt this direction of the tool further from the vertical is to hit itself.
  void KeepUpright(const Vector3d& up_in_tool, double max_tilt_rad);

  /// The id of an obstacle in the way, kSelf, kPoints or kFree.
  int Hit(const Joints& q) const;

  /// The same for the gripper and the held object alone, which needs no joint angles.
  int ToolHit(const Pose& T_base_tool) const;

  /// For `count` rows of joints, whether each is free.
  void AreFree(const double* rows, size_t count, bool* free) const;
  bool AllFree(const Path& path) const;

  /// Checks a line in joint space, without its start, so that no point of the arm moves further
  /// than `step_m` from one check to the next.
  bool LineIsFree(const Joints& from, const Joints& to, double step_m) const;

  /// With steps that cannot use up the margins, or of 4 mm where those are smaller.
  bool LineIsFree(const Joints& from, const Joints& to) const;

  const Robot& robot() const { return robot_; }

 private:
  struct Piece {
    int id;
    Solid solid;
    Solid wide;  // What the gripper keeps clear of.
    double gripper_margin_m;
    bool excused = false;
  };

  simd::Cell Cell() const;
  int Blocks(const Joints& change, double step_m) const;
  unsigned Along(const simd::Cell& cell, const Joints& from, const Joints& change, float first,
                 float step, bool any) const;
  void SetLevers(double tool_radius_m);
  void Describe(size_t piece);
  bool Touches(int box, const Piece& piece, const Pose& T_base_tool) const;

  const Robot& robot_;
  const simd::Kernels& kernels_;
  Margins margins_;
  std::vector<Solid> gripper_;
  std::optional<Solid> held_;
  std::vector<Piece> pieces_;
  Cloud cloud_;
  Joints levers_m_;  // The furthest that any point moves with a unit of each joint.

  // The same, for the kernels.
  simd::Cell cell_{};
  std::vector<simd::Boxes> boxes_;
  std::vector<simd::Obstacle> obstacles_;
};

}  // namespace pyctrl
