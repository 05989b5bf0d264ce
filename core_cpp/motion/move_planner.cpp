#include "motion/move_planner.hpp"

#include <algorithm>
#include <set>

#include "motion/paths.hpp"

namespace pyctrl {
namespace {

constexpr double kDrop_m = 0.002;  // Let go this far above the goal, never pressed into it.
constexpr double kDropsInside_m[] = {0.01, 0.02};  // Where the fingers have no room further down.
constexpr double kPad_m = 0.015, kTightCost = 0.35;
constexpr double kMaxTilt_rad = 0.6;
constexpr double kUnderRoof_m = 0.03;
constexpr int kMaxPathAttempts = 6;
constexpr size_t kExactGrasps = 32;

Path Reversed(Path path) {
  std::reverse(path.begin(), path.end());
  return path;
}

Collider Among(const Robot& robot, const Surroundings& around, int except, double opening_m,
               const Margins& margins) {
  Collider collider(robot, opening_m, margins);
  collider.Add(around, except);
  return collider;
}

/// The arm at a pick or a place, with its ways out: empty-handed, and holding the object.
struct Station {
  Path out, up;
};

class MovePlanner {
 public:
  MovePlanner(const Robot& robot, const Surroundings& around, int object,
              const MotionSettings& settings, double drop_m)
      : robot_(robot),
        around_(around),
        bodies_(around.bodies),
        poses_(around.poses),
        object_(object),
        settings_(settings),
        drop_m_(drop_m),
        far_{settings.clearance_m, settings.clearance_m, settings.clearance_m},
        near_{settings.clearance_m / 2, settings.near_clearance_m, -0.001},
        random_(settings.seed) {
    for (size_t i = 1; i < bodies_.size(); ++i) {
      if (static_cast<int>(i) == object || bodies_[i].tracked || bodies_[i].floor_m > 0) continue;
      measured_.push_back(StanceOf(bodies_[i], poses_[i]));
    }
  }

  Motion Plan(const Pose& T_base_goal) {
    const std::vector<Grasp> grasps = Grasps(robot_.gripper, bodies_[object_], poses_[object_]);
    Motion motion;
    motion.check.verdict = Verdict::kTooWide;
    if (grasps.empty()) return motion;
    Obstruction at_pick, at_place;
    int picks = 0, attempts = 0;
    // What is tracked has a front, so its best grasps are first tried for the very goal alone.
    const std::vector<Pose> alike = LookAlikes(T_base_goal), very = {T_base_goal};
    const std::vector<Grasp> ordered = InOrderOfEffort(grasps, alike);
    const size_t exact = bodies_[object_].tracked ? std::min(ordered.size(), kExactGrasps) : 0;
    for (size_t turn = 0; turn < exact + ordered.size(); ++turn) {
      const Grasp& grasp = ordered[turn < exact ? turn : turn - exact];
      const auto pick = Visit(grasp, poses_[object_], true, robot_.home, at_pick);
      if (!pick) continue;
      ++picks;
      std::vector<Pose> goals = turn < exact ? very : alike;
      std::stable_partition(goals.begin(), goals.end(),
                            [&](const Pose& goal) { return !IsTight(grasp, goal); });
      for (const Pose& goal : goals) {
        const Pose release = MakePose({0, 0, drop_m_}) * goal;
        const auto place = Visit(grasp, release, false, pick->up.back(), at_place);
        if (!place) continue;
        motion.grasp = grasp;
        motion.T_base_goal = goal;
        if (Join(*pick, *place, motion)) {
          motion.check.verdict = Verdict::kFeasible;
          return motion;
        }
        ++attempts;
        break;
      }
      if (attempts >= kMaxPathAttempts) break;
    }
    if (attempts > 0) {
      motion.check.verdict = Verdict::kNoPath;
    } else if (picks == 0) {
      motion.check = at_pick.As(Verdict::kPickBlocked, Verdict::kPickOutOfReach);
    } else {
      motion.check = at_place.As(Verdict::kPlaceBlocked, Verdict::kPlaceOutOfReach);
      if (motion.check.verdict == Verdict::kPlaceBlocked) {  // Other grasps were lost at the pick.
        at_place.blockers.insert(at_pick.blockers.begin(), at_pick.blockers.end());
        motion.check.blockers.assign(at_place.blockers.begin(), at_place.blockers.end());
      }
    }
    return motion;
  }

 private:
  /// Why the grasps tried at one end of the move failed.
  struct Obstruction {
    std::set<int> blockers;
    bool fits = false, reached = false, points = false;

    Check As(Verdict blocked, Verdict out_of_reach) const {
      if (fits && !reached) return {out_of_reach, {}};
      return {blocked, {blockers.begin(), blockers.end()}, points};
    }

    bool Clear(int hit) {
      if (hit > kTable) blockers.insert(hit);
      points = points || hit == Collider::kPoints;
      return hit == Collider::kFree;
    }
  };

  /// Whether the fingers come so near a measured neighbour that a poor calibration would tell.
  bool IsTight(const Grasp& grasp, const Pose& T_base_object) const {
    if (measured_.empty()) return false;
    const Pose tool = T_base_object * grasp.T_object_tool;
    Body span;
    span.size_m = {2 * kPad_m, grasp.opening_m + 4 * kPad_m, 0.01};
    const Vector3d closing = tool.linear().col(1);
    const Stance fingers =
        StanceOf(span, MakePose(tool.translation(), Yaw(Bearing(closing.head<2>()) - kPi / 2)));
    return std::any_of(measured_.begin(), measured_.end(), [&](const Stance& other) {
      return other.top_m() > fingers.top_m() &&
             (other.xy - fingers.xy).norm() < other.half_m.norm() + fingers.half_m.norm() &&
             Gap(Footprint(fingers), Footprint(other)) < 0;
    });
  }

  /// Among equally good grasps, one with room comes first, and then one that turns the wrist least.
  std::vector<Grasp> InOrderOfEffort(std::vector<Grasp> grasps,
                                     const std::vector<Pose>& goals) const {
    const Matrix3d at_home = robot_.Tool(robot_.home).linear();
    for (Grasp& grasp : grasps) {
      const Matrix3d at_pick = (poses_[object_] * grasp.T_object_tool).linear();
      const auto is_tight = [&](const Pose& pose) { return IsTight(grasp, pose); };
      grasp.cost += kTightCost *
                    (is_tight(poses_[object_]) + std::all_of(goals.begin(), goals.end(), is_tight));
      grasp.cost += 0.05 * Eigen::AngleAxisd(at_home.transpose() * at_pick).angle();
    }
    std::stable_sort(grasps.begin(), grasps.end(),
                     [](const Grasp& a, const Grasp& b) { return a.cost < b.cost; });
    return grasps;
  }

  std::vector<Pose> LookAlikes(const Pose& goal) const {
    const int symmetry = StanceOf(bodies_[object_], goal).turns;
    const int turns = symmetry == 0 ? 6 : symmetry;
    std::vector<Pose> goals;
    for (int i = 0; i < turns; ++i) {
      const int step = (i + 1) / 2 * (i % 2 ? 1 : -1);
      goals.push_back(MakePose(goal.translation(), Yaw(2 * kPi * step / turns) * goal.linear()));
    }
    return goals;
  }

  Collider Empty(const Grasp& grasp, const Pose& T_base_object, const Margins& margins) const {
    Collider collider = Among(robot_, around_, object_, grasp.opening_m, margins);
    collider.AddObstacle(object_, bodies_[object_], T_base_object);
    return collider;
  }

  Collider Holding(const Grasp& grasp, const Margins& margins) const {
    Collider collider = Among(robot_, around_, object_, grasp.width_m, margins);
    collider.Hold(bodies_[object_], grasp.T_object_tool.inverse());
    return collider;
  }

  /// The colliders for the last centimetres around a grasp.
  std::pair<Collider, Collider> CloseUp(const Grasp& grasp, const Pose& T_base_object,
                                        bool picking) const {
    std::pair colliders(Empty(grasp, T_base_object, near_), Holding(grasp, near_));
    colliders.first.AllowGripperAt(object_);
    if (picking) colliders.second.ExcuseHeldAt(T_base_object * grasp.T_object_tool);
    return colliders;
  }

  /// Joints for a tool pose in the posture of `near`, each within half a turn of home.
  std::optional<Joints> Posture(const Pose& T_base_tool, Joints near) {
    const Chain& chain = robot_.chain;
    const Pose flange = T_base_tool * robot_.gripper.T_flange_tool.inverse();
    // Swing round the base in steps, which keeps the elbow and the wrist on their side.
    const Pose from = chain.Flange(near);
    const Vector3d a = from.translation(), b = flange.translation();
    const double swing = Wrap(Bearing(b.head<2>()) - Bearing(a.head<2>()));
    const Eigen::Quaterniond start(from.linear()), end(Yaw(-swing) * flange.linear());
    std::optional<Joints> q = near;
    constexpr int kSteps = 4;
    for (int i = 1; i <= kSteps && q; ++i) {
      const double share = static_cast<double>(i) / kSteps;
      const Pose unswung =
          MakePose(a + share * (Yaw(-swing) * b - a), start.slerp(share, end).toRotationMatrix());
      q = chain.Inverse(MakePose({0, 0, 0}, Yaw(share * swing)) * unswung, *q);
    }
    if (!q && chain.closed_form()) {
      for (const Joints& other : chain.Inverses(flange, near)) {
        if (!q || (other - near).norm() < (*q - near).norm()) q = other;
      }
    } else if (!q) {
      q = chain.Inverse(flange, near, 4, random_);
    }
    for (int i = 0; q && i < chain.size(); ++i) {
      const double unwound = robot_.home[i] + Wrap((*q)[i] - robot_.home[i]);
      const Joint& joint = chain.joint(i);
      if (!joint.sliding && unwound >= joint.lower && unwound <= joint.upper) (*q)[i] = unwound;
    }
    return q;
  }

  /// A straight, free way from `q` to where there is the clearance of free space.
  Path WayOut(const Joints& q, const Vector3d& direction, const Collider& close,
              const Collider& open, Obstruction& obstruction) const {
    Path path = {q};
    for (const double further_m : {0.07, 0.03, 0.04, 0.06}) {
      const Path more = ToolLine(robot_, path.back(), direction * further_m);
      if (more.empty()) return {};
      if (!close.AllFree(more)) {
        std::all_of(more.begin(), more.end(),
                    [&](const Joints& on) { return obstruction.Clear(close.Hit(on)); });
        return {};
      }
      path.insert(path.end(), more.begin() + 1, more.end());
      if (open.Hit(path.back()) == Collider::kFree) return path;
    }
    obstruction.Clear(open.Hit(path.back()));
    return {};
  }

  /// From under a roof: a little up, and then back the way that the fingers point.
  Path WayOutSideways(const Joints& q, const Collider& close, const Collider& open) const {
    const Vector3d back = -robot_.Tool(q).linear().col(2);
    if (back.head<2>().norm() < 0.5) return {};
    Path path = ToolLine(robot_, q, {0, 0, kUnderRoof_m});
    for (int i = 0; i < 8 && !path.empty() && close.AllFree(path); ++i) {
      if (i > 0 && open.Hit(path.back()) == Collider::kFree) return path;
      const Vector3d step = 0.04 * Vector3d(back.x(), back.y(), 0).normalized();
      const Path more = ToolLine(robot_, path.back(), step);
      if (more.empty()) break;
      path.insert(path.end(), more.begin() + 1, more.end());
    }
    return {};
  }

  std::optional<Station> Visit(const Grasp& grasp, const Pose& T_base_object, bool picking,
                               const Joints& near, Obstruction& obstruction) {
    const Pose tool = T_base_object * grasp.T_object_tool;
    if (tool.linear()(2, 2) > 0.1) return std::nullopt;  // From below.
    const auto [empty, holding] = CloseUp(grasp, T_base_object, picking);
    if (!obstruction.Clear(empty.ToolHit(tool)) || !obstruction.Clear(holding.ToolHit(tool))) {
      obstruction.blockers.erase(object_);
      // Had the arm got here, it is the blockers that stop the move, not its reach.
      if (!obstruction.reached && tool.linear()(2, 2) < -0.99) {
        obstruction.reached = !obstruction.blockers.empty() && Posture(tool, near);
      }
      return std::nullopt;
    }
    obstruction.fits = true;
    std::optional<Joints> q = Posture(tool, near);
    if (!q) return std::nullopt;
    // From the side, the wrist may have to be turned over to stay clear of a roof or the table.
    if (tool.linear()(2, 2) > -0.8 && robot_.chain.closed_form() &&
        empty.Hit(*q) != Collider::kFree) {
      double least = 1e9;
      const Pose flange = tool * robot_.gripper.T_flange_tool.inverse();
      for (const Joints& other : robot_.chain.Inverses(flange, near)) {
        const double apart = (other - near).norm();
        if (apart < least && empty.Hit(other) == Collider::kFree) least = apart, q = other;
      }
    }
    Obstruction arm;
    Station station;
    if (arm.Clear(empty.Hit(*q)) && arm.Clear(holding.Hit(*q))) {
      station.out =
          WayOut(*q, -tool.linear().col(2), empty, Empty(grasp, T_base_object, far_), arm);
    }
    if (!station.out.empty()) {
      station.up = WayOut(*q, Vector3d::UnitZ(), holding, Holding(grasp, far_), arm);
      if (station.up.empty()) station.up = WayOutSideways(*q, holding, Holding(grasp, far_));
    }
    arm.blockers.erase(object_);
    obstruction.blockers.insert(arm.blockers.begin(), arm.blockers.end());
    obstruction.points |= arm.points;
    obstruction.reached |= !station.up.empty() || !arm.blockers.empty() || arm.points;
    return station.up.empty() ? std::nullopt : std::optional(station);
  }

  Path Travel(const Joints& from, const Joints& to, const Collider& collider) {
    const Path path = Connect(collider, from, to, random_);
    return path.empty() ? path : Time(collider, path, settings_.pace);
  }

  Path Creep(const Path& path, const Collider& collider) const {
    Pace pace = settings_.pace;
    pace.tool_speed_m_s = std::min(pace.tool_speed_m_s, settings_.near_speed_m_s);
    return Time(collider, path, pace);
  }

  bool Join(const Station& pick, const Station& place, Motion& motion) {
    const Grasp& grasp = motion.grasp;
    const Pose release = MakePose({0, 0, drop_m_}) * motion.T_base_goal;
    const Collider before = Empty(grasp, poses_[object_], far_),
                   after = Empty(grasp, release, far_);
    Collider loaded = Holding(grasp, far_);
    // What is carried stays about as level as the two ends of the move allow.
    const Vector3d up_in_tool = robot_.Tool(pick.up.back()).linear().row(2);
    const double rise = (robot_.Tool(place.up.back()).linear() * up_in_tool).z();
    loaded.KeepUpright(up_in_tool, std::acos(std::clamp(rise, -1.0, 1.0)) + kMaxTilt_rad);
    motion.carry = Travel(pick.up.back(), place.up.back(), loaded);
    if (motion.carry.empty()) return false;
    motion.reach = Travel(robot_.home, pick.out.back(), before);
    if (motion.reach.empty()) return false;
    motion.leave = Travel(place.out.back(), robot_.home, after);
    if (motion.leave.empty()) return false;
    const auto [at_pick, lifting] = CloseUp(grasp, poses_[object_], true);
    const auto [at_place, lowering] = CloseUp(grasp, release, false);
    motion.approach = Creep(Reversed(pick.out), at_pick);
    motion.lift = Creep(pick.up, lifting);
    motion.lower = Creep(Reversed(place.up), lowering);
    motion.retreat = Creep(place.out, at_place);
    return true;
  }

  const Robot& robot_;
  const Surroundings& around_;
  const std::vector<Body>& bodies_;
  const std::vector<Pose>& poses_;
  const int object_;
  const MotionSettings& settings_;
  const double drop_m_;
  const Margins far_, near_;
  Random random_;
  std::vector<Stance> measured_;
};

/// How far above its goal a squat thing may be let go and still be within a container's walls.
double RoomToFall(const Surroundings& around, int object, const Pose& T_base_goal) {
  const Stance goal = StanceOf(around.bodies[object], T_base_goal);
  if (goal.height_m > 3 * goal.half_m.minCoeff()) return 0.0;
  for (size_t i = 1; i < around.bodies.size(); ++i) {
    const Stance bin = StanceOf(around.bodies[i], around.poses[i]);
    const double above_floor_m = goal.bottom_m - bin.bottom_m - around.bodies[i].floor_m;
    if (static_cast<int>(i) != object && bin.open && std::abs(above_floor_m) < 0.004 &&
        DepthInside(Footprint(bin), goal.xy) > 0) {
      return bin.top_m() - goal.bottom_m - 0.004;
    }
  }
  return 0.0;
}

}  // namespace

Motion PlanMove(const Robot& robot, const Surroundings& around, int object, const Pose& T_base_goal,
                const MotionSettings& settings) {
  Motion motion = MovePlanner(robot, around, object, settings, kDrop_m).Plan(T_base_goal);
  if (motion.check.verdict != Verdict::kPlaceBlocked) return motion;
  const double room_m = RoomToFall(around, object, T_base_goal);
  for (const double drop_m : kDropsInside_m) {
    if (drop_m > room_m) break;
    Motion higher = MovePlanner(robot, around, object, settings, drop_m).Plan(T_base_goal);
    if (higher.check.ok()) return higher;
  }
  return motion;
}

Path PlanHoming(const Robot& robot, const Surroundings& around, const Joints& from,
                double opening_m, const MotionSettings& settings) {
  const double margin_m = settings.clearance_m;
  const Collider collider = Among(robot, around, -1, opening_m, {margin_m, margin_m, 0.0});
  Random random(settings.seed);
  const Path path = Connect(collider, from, robot.home, random);
  return path.empty() ? path : Time(collider, path, settings.pace);
}

}  // namespace pyctrl
