#include "collision/collider.hpp"

#include <algorithm>

#include "simd/convert.hpp"

namespace pyctrl {
namespace {

using simd::kLanes;

constexpr double kCalibration_m = 0.004;  // How far off a calibrated camera may see things.
constexpr double kLeastStep_m = 0.004;
constexpr size_t kClump = 256;

Solid Moved(const Pose& pose, Solid solid) {
  solid.pose = pose * solid.pose;
  return solid;
}

/// Whether all from 0 to `count` pass, asked in an order that finds a gap soonest.
template <typename Passes>
bool CoarseToFine(int count, Passes passes) {
  if (!passes(0)) return false;
  int stride = 1;
  while (stride < count) stride *= 2;
  for (; stride > 1; stride /= 2) {
    for (int i = stride / 2; i < count; i += stride) {
      if (!passes(i)) return false;
    }
  }
  return true;
}

/// Returns how far the solids reach from the origin.
double Enclose(const std::vector<Solid>& solids, simd::Box& box, simd::Ball& ball) {
  Eigen::AlignedBox3d around;
  for (const Solid& solid : solids) {
    const Vector3d half = solid.pose.linear().cwiseAbs() * solid.half_m;
    around.extend(solid.pose.translation() - half).extend(solid.pose.translation() + half);
  }
  if (solids.empty()) around.extend(Vector3d(0, 0, 0));
  simd::Copy(around.center(), box.centre);
  simd::Copy(around.sizes() / 2, box.half);
  simd::Copy(around.center(), ball.centre);
  ball.radius = 0;
  for (const Solid& solid : solids) {
    const Vector3d off = solid.pose.inverse() * around.center();
    ball.radius = std::max<float>(ball.radius, (off.cwiseAbs() + solid.half_m).norm() + 1e-5);
  }
  return around.center().norm() + ball.radius;
}

}  // namespace

Cloud CloudOf(const std::vector<Vector3d>& points, double radius_m) {
  std::vector<Sphere> spheres;
  for (const Vector3d& point : points) spheres.push_back({point, radius_m});
  return std::make_shared<SphereTrees>(Groups(spheres, kClump));
}

Collider::Collider(const Robot& robot, double opening_m, const Margins& margins,
                   const simd::Kernels& kernels)
    : robot_(robot),
      kernels_(kernels),
      margins_(margins),
      gripper_(GripperBoxes(robot.gripper, opening_m)),
      levers_m_(Joints::Zero(robot.chain.size())),
      boxes_((gripper_.size() + kLanes - 1) / kLanes) {
  const Chain& chain = robot.chain;
  for (size_t i = 0; i < boxes_.size() * kLanes; ++i) {
    const bool used = i < gripper_.size();
    for (int axis = 0; axis < 3; ++axis) {
      boxes_[i / kLanes].centre[axis][i % kLanes] = used ? gripper_[i].pose(axis, 3) : 1e6;
      boxes_[i / kLanes].half[axis][i % kLanes] = used ? gripper_[i].half_m[axis] : 0;
    }
  }
  cell_.arm = &chain.linkage();
  cell_.links = robot.cover->trees().data();
  cell_.pairs = reinterpret_cast<const int (*)[2]>(robot.link_pairs.data());
  cell_.pair_count = robot.link_pairs.size();
  cell_.tool = simd::FrameOf(chain.T_link_axle(chain.size()).inverse() * chain.T_last_flange() *
                             robot.gripper.T_flange_tool);
  cell_.arm_margin = margins.arm_m;
  cell_.gripper_margin = std::max(margins.gripper_m, 0.0);
  cell_.load_margin = std::max(margins.held_m, 0.0);
  cell_.least_up = -1;
  cell_.touches = [](const void* owner, int box, int piece, const simd::Frame& tool) {
    const Collider& self = *static_cast<const Collider*>(owner);
    return self.Touches(box, self.pieces_[piece], simd::PoseOf(tool));
  };
  SetLevers(Enclose(gripper_, cell_.around_gripper, cell_.gripper_ball));
}

void Collider::SetLevers(double tool_radius_m) {
  const Chain& chain = robot_.chain;
  const double tip_m = simd::VectorOf(cell_.tool.origin).norm() + tool_radius_m;
  for (int i = 0; i < chain.size(); ++i) {
    double& lever_m = levers_m_[i];
    lever_m = std::max(lever_m, chain.Span(i, chain.size(), tip_m));
    for (int link = i + 1; link <= chain.size(); ++link) {
      lever_m = std::max(lever_m, chain.Span(i, link, robot_.radius_m[link]));
    }
    if (chain.joint(i).sliding) lever_m = 1.0;
  }
}

simd::Cell Collider::Cell() const {
  simd::Cell cell = cell_;
  cell.owner = this;
  cell.gripper = boxes_.data(), cell.gripper_blocks = boxes_.size();
  cell.obstacles = obstacles_.data(), cell.obstacle_count = obstacles_.size();
  if (cloud_) cell.clumps = cloud_->trees().data(), cell.clump_count = cloud_->trees().size();
  return cell;
}

void Collider::Describe(size_t i) {
  const Piece& piece = pieces_[i];
  simd::Copy(piece.wide.half_m, obstacles_[i].wide_half);
  obstacles_[i].gripper_margin = piece.gripper_margin_m;
  obstacles_[i].for_load = !piece.excused;
}

void Collider::AddObstacle(int id, const Body& body, const Pose& pose) {
  const Chain& chain = robot_.chain;
  for (const Solid& solid : Pieces(body, pose)) {
    Solid wide = solid;
    if (!body.tracked) {  // Heights are measured from the table, so only its sides are in doubt.
      const Vector3d upright = solid.pose.linear().row(2).cwiseAbs();
      wide.half_m += kCalibration_m * (Vector3d::Ones() - upright);
    }
    if (wide.cylinder) wide.half_m.head<2>().setConstant(wide.half_m.head<2>().maxCoeff());
    simd::Obstacle obstacle{};
    obstacle.pose = simd::FrameOf(solid.pose);
    obstacle.cylinder = solid.cylinder;
    simd::Copy(solid.half_m, obstacle.half);
    const double away_m = Distance(solid, chain.joint(0).T_parent_joint.translation());
    for (int link = 1; link <= chain.size(); ++link) {
      if (away_m < chain.Span(0, link, robot_.radius_m[link]) + margins_.arm_m) {
        obstacle.links |= 1u << link;
      }
    }
    // The base is bolted down, and the first link turns just above what carries it.
    const auto carries = [&](const Sphere& s) {
      return Distance(solid, s.centre) < s.radius_m + margins_.arm_m + 0.005;
    };
    const auto& first = robot_.first_link_at_home;
    if (obstacle.links & 2 && !chain.joint(0).sliding &&
        std::any_of(first.begin(), first.end(), carries)) {
      obstacle.links &= ~2u;
    }
    pieces_.push_back({id, solid, wide, margins_.gripper_m});
    obstacles_.push_back(obstacle);
    Describe(pieces_.size() - 1);
  }
}

void Collider::Add(const Surroundings& around, int except) {
  pieces_.reserve(around.bodies.size() + 1), obstacles_.reserve(around.bodies.size() + 1);
  for (int i = 0; i < static_cast<int>(around.bodies.size()); ++i) {
    if (i != except) AddObstacle(i, around.bodies[i], around.poses.at(i));
  }
  cloud_ = around.cloud;
}

void Collider::Hold(const Body& body, const Pose& T_tool_object) {
  held_ = Hull(body, T_tool_object);
  cell_.loaded = true;
  SetLevers(Enclose({*held_}, cell_.load, cell_.load_ball));
}

void Collider::AllowGripperAt(int id) {
  for (size_t i = 0; i < pieces_.size(); ++i) {
    if (pieces_[i].id != id) continue;
    pieces_[i].wide = pieces_[i].solid;
    pieces_[i].gripper_margin_m = 0.0;
    Describe(i);
  }
}

void Collider::ExcuseHeldAt(const Pose& T_base_tool) {
  const Solid held = Moved(T_base_tool, held_.value());
  for (size_t i = 0; i < pieces_.size(); ++i) {
    pieces_[i].excused = Near(held, pieces_[i].solid, margins_.held_m);
    Describe(i);
  }
}

void Collider::KeepUpright(const Vector3d& up_in_tool, double max_tilt_rad) {
  simd::Copy(up_in_tool, cell_.up);
  cell_.least_up = max_tilt_rad < kPi ? std::cos(max_tilt_rad) : -2;
}

bool Collider::Touches(int box, const Piece& piece, const Pose& T_base_tool) const {
  if (box >= 0) return Near(Moved(T_base_tool, gripper_[box]), piece.wide, piece.gripper_margin_m);
  return !piece.excused && Near(Moved(T_base_tool, *held_), piece.solid, margins_.held_m);
}

int Collider::ToolHit(const Pose& T_base_tool) const {
  const Vector3d hand = T_base_tool * simd::VectorOf(cell_.gripper_ball.centre);
  for (const Piece& piece : pieces_) {
    if (Distance(piece.wide, hand) > cell_.gripper_ball.radius + piece.gripper_margin_m) continue;
    for (size_t box = 0; box < gripper_.size(); ++box) {
      if (Touches(box, piece, T_base_tool)) return piece.id;
    }
  }
  for (const Piece& piece : pieces_) {
    if (held_ && Touches(-1, piece, T_base_tool)) return piece.id;
  }
  return kFree;
}

int Collider::Hit(const Joints& q) const {
  if (!q.allFinite()) return kSelf;
  simd::Row lanes[kMaxJoints];
  for (int i = 0; i < q.size(); ++i) std::fill_n(lanes[i], kLanes, q[i]);
  int cause;
  if (!kernels_.collide(Cell(), lanes, 1, true, cause)) return kFree;
  return cause >= 0 ? pieces_[cause].id : cause;
}

void Collider::AreFree(const double* rows, size_t count, bool* free) const {
  const simd::Cell cell = Cell();
  const int size = robot_.chain.size();
  simd::Row lanes[kMaxJoints];
  for (size_t first = 0; first < count; first += kLanes) {
    const int used = std::min<size_t>(kLanes, count - first);
    unsigned sound = (1u << used) - 1;
    for (int lane = 0; lane < kLanes; ++lane) {
      const double* row = rows + (first + std::min(lane, used - 1)) * size;
      for (int i = 0; i < size; ++i) {
        lanes[i][lane] = row[i];
        if (!std::isfinite(row[i])) sound &= ~(1u << lane);
      }
    }
    int cause;
    sound &= ~kernels_.collide(cell, lanes, sound, false, cause);
    for (int lane = 0; lane < used; ++lane) free[first + lane] = sound >> lane & 1;
  }
}

bool Collider::AllFree(const Path& path) const {
  const simd::Cell cell = Cell();
  simd::Row lanes[kMaxJoints];
  for (size_t first = 0; first < path.size(); first += kLanes) {
    for (int lane = 0; lane < kLanes; ++lane) {
      const Joints& q = path[std::min(first + lane, path.size() - 1)];
      if (!q.allFinite()) return false;
      for (int i = 0; i < q.size(); ++i) lanes[i][lane] = q[i];
    }
    int cause;
    if (kernels_.collide(cell, lanes, simd::kAllLanes, true, cause)) return false;
  }
  return true;
}

/// Eight points of a line: at `first` of its length, and then every `step`.
unsigned Collider::Along(const simd::Cell& cell, const Joints& from, const Joints& change,
                         float first, float step, bool any) const {
  simd::Row lanes[kMaxJoints];
  for (int i = 0; i < change.size(); ++i) {
    const float start = from[i] + first * change[i], stride = step * change[i];
    for (int lane = 0; lane < kLanes; ++lane) lanes[i][lane] = start + stride * lane;
  }
  int cause;
  return kernels_.collide(cell, lanes, simd::kAllLanes, any, cause);
}

int Collider::Blocks(const Joints& change, double step_m) const {
  return 1 + static_cast<int>(change.cwiseAbs().dot(levers_m_) / (step_m * kLanes));
}

bool Collider::LineIsFree(const Joints& from, const Joints& to, double step_m) const {
  const Joints change = to - from;
  if (!(change.norm() < 1e3)) return false;
  const int blocks = Blocks(change, step_m);
  const simd::Cell cell = Cell();
  return CoarseToFine(blocks, [&](int back) {
    return !Along(cell, from, change, (1.0f - 1.0f * back / blocks) / kLanes, 1.0f / kLanes, true);
  });
}

bool Collider::LineIsFree(const Joints& from, const Joints& to) const {
  const double least_m =
      std::min({margins_.arm_m, margins_.gripper_m, held_ ? margins_.held_m : margins_.arm_m});
  const Joints change = to - from;
  if (least_m > 2 * kLeastStep_m || !(change.norm() < 1e3)) return LineIsFree(from, to, least_m);
  // A stretch whose middle has room to spare is free. Any other is looked at in eight steps.
  const int blocks = Blocks(change, kLanes * kLeastStep_m);
  const float stretch = 1.0f / (kLanes * blocks), step = stretch / kLanes;
  const simd::Cell cell = Cell();
  simd::Cell roomy = cell;
  roomy.slack = kLanes * kLeastStep_m / 2;
  return CoarseToFine(blocks, [&](int back) {
    const float first = stretch * (blocks - 1 - back);
    const unsigned tight = Along(roomy, from, change, first + stretch / 2, 1.0f / kLanes, false);
    for (int lane = 0; lane < kLanes; ++lane) {
      if (tight >> lane & 1 &&
          Along(cell, from, change, first + 1.0f * lane / kLanes + step, step, true)) {
        return false;
      }
    }
    return true;
  });
}

}  // namespace pyctrl
