#pragma once

// Eight configurations go through the kinematics and the links' bounding balls together. Where a
// bound is hit, that one configuration goes on with eight of the link's balls at a time.

#include "simd/lanes.hpp"

namespace pyctrl::simd {
namespace {

PYCTRL_INLINE Points Centres(const Balls& balls) { return {balls.x, balls.y, balls.z}; }

PYCTRL_INLINE unsigned Within(const Points& apart, Lanes reach) {
  return Below(Dot(apart, apart), reach * reach);
}

PYCTRL_INLINE unsigned NearBox(const Points& p, const Points& half, Lanes reach) {
  return Within(
      {Max(Abs(p.x) - half.x, 0.0f), Max(Abs(p.y) - half.y, 0.0f), Max(Abs(p.z) - half.z, 0.0f)},
      reach);
}

PYCTRL_INLINE unsigned NearBox(const Points& p, const Box& box, Lanes reach) {
  return NearBox(p - Spread(box.centre), Spread(box.half), reach);
}

/// For points in the obstacle's own frame.
PYCTRL_INLINE unsigned NearObstacle(const Points& p, bool cylinder, const float (&half)[3],
                                    Lanes reach) {
  if (!cylinder) return NearBox(p, Spread(half), reach);
  const Lanes out = Max(Sqrt(p.x * p.x + p.y * p.y) - half[0], 0.0f);
  return Below(out * out + Square(Max(Abs(p.z) - half[2], 0.0f)), reach * reach);
}

/// `may` gives a bit for each ball that is worth a closer look, and `does` takes that look.
template <typename May, typename Does>
PYCTRL_INLINE bool AnyLeaf(const BallTree& tree, const Frames& pose, May may, Does does) {
  for (int block = 0; block < tree.blocks; ++block) {
    const Balls& bounds = tree.bounds[block];
    for (unsigned near = may(pose * Centres(bounds), bounds.radius); near;) {
      const Balls& leaves = tree.leaves[kLanes * block + Pop(near)];
      if (does(pose * Centres(leaves), leaves.radius)) return true;
    }
  }
  return false;
}

/// `pose` is of `b` in the frame of `a`.
inline bool TreesTouch(const BallTree& a, const BallTree& b, const Frames& pose, float margin) {
  for (int block = 0; block < b.blocks; ++block) {
    const Points centres = pose * Centres(b.bounds[block]);
    const Lanes radii = Lanes(b.bounds[block].radius) + margin;
    for (unsigned near = Within(centres - Spread(a.root.centre), radii + a.root.radius); near;) {
      const int group = Pop(near);
      for (int other = 0; other < a.blocks; ++other) {
        const Balls& bounds = a.bounds[other];
        unsigned met =
            Within(Centres(bounds) - Spread(centres, group), radii[group] + Lanes(bounds.radius));
        if (!met) continue;
        const Balls& own = b.leaves[kLanes * block + group];
        const Points at = pose * Centres(own);
        const Lanes reach = Lanes(own.radius) + margin;
        while (met) {
          const int i = Pop(met);
          const Balls& theirs = a.leaves[kLanes * other + i];
          const Points bound = {bounds.x[i], bounds.y[i], bounds.z[i]};
          for (unsigned inside = Within(at - bound, reach + bounds.radius[i]); inside;) {
            const int leaf = Pop(inside);
            if (Within(Centres(theirs) - Spread(at, leaf), reach[leaf] + Lanes(theirs.radius))) {
              return true;
            }
          }
        }
      }
    }
  }
  return false;
}

/// The boxes that no axis separates from another, which has `pose` in their frame.
inline unsigned BoxesTouch(const Boxes& boxes, const Frames& pose, const float (&half)[3],
                           float margin) {
  const Points own = {boxes.half[0], boxes.half[1], boxes.half[2]};
  const Points apart = pose.origin - Points{boxes.centre[0], boxes.centre[1], boxes.centre[2]};
  const auto overlap = [&](const Points& axis, Lanes length) __attribute__((always_inline)) {
    const Points theirs = pose.Unturn(axis);
    const Lanes reach = Dot(own, {Abs(axis.x), Abs(axis.y), Abs(axis.z)}) +
                        Dot(Spread(half), {Abs(theirs.x), Abs(theirs.y), Abs(theirs.z)});
    return Below(Abs(Dot(apart, axis)), reach + margin * length + 1e-6f);
  };
  const Frames upright = Spread(Frame());
  const Points* const mine[] = {&upright.x, &upright.y, &upright.z};
  const Points* const others[] = {&pose.x, &pose.y, &pose.z};
  unsigned near = kAllLanes;
  for (const Points* axis : others) near &= overlap(*axis, 1.0f);
  for (int i = 0; near && i < 3; ++i) near &= overlap(*mine[i], 1.0f);
  for (int i = 0; near && i < 9; ++i) {
    const Points axis = Cross(*mine[i / 3], *others[i % 3]);
    near &= overlap(axis, Sqrt(Dot(axis, axis)));
  }
  return near;
}

class Collision {
 public:
  PYCTRL_INLINE Collision(const Cell& cell, const Row* q, unsigned wanted, bool any)
      : cell_(cell), open_(wanted), any_(any) {
    Forward(*cell.arm, q, links_);
    tool_ = links_[cell.arm->size] * Spread(cell.tool);
    for (int i = 0; i <= cell.arm->size; ++i) {
      centres_[i] = links_[i] * Spread(cell.links[i].root.centre);
    }
  }

  unsigned Run(int& cause) {
    Each(Below(tool_.Turn(Spread(cell_.up)).z, cell_.least_up), kSelf, [](int) { return true; });
    ToolAgainstObstacles();
    for (int link = cell_.arm->size; open_ && link > 0; --link) LinkAgainstObstacles(link);
    for (int i = 0; open_ && i < cell_.clump_count; ++i) AgainstPoints(cell_.clumps[i]);
    if (open_) AgainstItself();
    cause = cause_;
    return hit_;
  }

 private:
  template <typename Test>
  PYCTRL_INLINE void Each(unsigned lanes, int cause, Test hits) {
    while (lanes &= open_) {
      const int lane = Pop(lanes);
      if (!hits(lane)) continue;
      hit_ |= 1u << lane;
      open_ &= any_ ? 0 : ~hit_;
      cause_ = cause;
    }
  }

  bool Confirmed(int box, int obstacle, int lane) const {
    if (cell_.slack > 0) return true;
    const Frames& t = tool_;
    const Frame tool = {{t.x.x[lane], t.x.y[lane], t.x.z[lane]},
                        {t.y.x[lane], t.y.y[lane], t.y.z[lane]},
                        {t.z.x[lane], t.z.y[lane], t.z.z[lane]},
                        {t.origin.x[lane], t.origin.y[lane], t.origin.z[lane]}};
    return cell_.touches(cell_.owner, box, obstacle, tool);
  }

  void ToolAgainstObstacles() {
    const Points hand = tool_ * Spread(cell_.gripper_ball.centre);
    for (int i = 0; open_ && i < cell_.obstacle_count; ++i) {
      const Obstacle& o = cell_.obstacles[i];
      const float margin = o.gripper_margin + cell_.slack;
      const unsigned near = open_ & NearObstacle(Spread(o.pose).Local(hand), o.cylinder,
                                                 o.wide_half, cell_.gripper_ball.radius + margin);
      if (!near) continue;
      const Frames poses = tool_.Local(Spread(o.pose));
      Each(near, i, [&](int lane) {
        const Frames pose = Spread(poses, lane);
        for (int block = 0; block < cell_.gripper_blocks; ++block) {
          unsigned boxes = BoxesTouch(cell_.gripper[block], pose, o.wide_half, margin);
          while (boxes) {
            if (!o.cylinder || Confirmed(kLanes * block + Pop(boxes), i, lane)) return true;
          }
        }
        return false;
      });
    }
    if (!cell_.loaded) return;
    const Points load = tool_ * Spread(cell_.load_ball.centre);
    for (int i = 0; open_ && i < cell_.obstacle_count; ++i) {
      const Obstacle& o = cell_.obstacles[i];
      if (!o.for_load) continue;
      Each(NearObstacle(Spread(o.pose).Local(load), o.cylinder, o.half,
                        cell_.load_ball.radius + cell_.load_margin + cell_.slack),
           i, [&](int lane) { return Confirmed(-1, i, lane); });
    }
  }

  void LinkAgainstObstacles(int link) {
    const BallTree& tree = cell_.links[link];
    const Points centre = centres_[link];
    const float margin = cell_.arm_margin + cell_.slack;
    for (int i = 0; i < cell_.obstacle_count; ++i) {
      const Obstacle& o = cell_.obstacles[i];
      if (!(o.links >> link & 1)) continue;
      const unsigned near = open_ & NearObstacle(Spread(o.pose).Local(centre), o.cylinder, o.half,
                                                 tree.root.radius + margin);
      if (!near) continue;
      const Frames poses = Spread(o.pose).Local(links_[link]);
      const auto touch = [&](const Points& p, Lanes radii) __attribute__((always_inline)) {
        return NearObstacle(p, o.cylinder, o.half, radii + margin);
      };
      Each(near, i, [&](int lane) { return AnyLeaf(tree, Spread(poses, lane), touch, touch); });
    }
  }

  /// `centre` is of the tree's root in the base frame.
  void AgainstTool(const BallTree& tree, const Frames& frames, const Points& centre, float margin,
                   int cause) {
    const auto may = [&](const Points& p, Lanes radii) __attribute__((always_inline)) {
      return NearBox(p, cell_.around_gripper, radii + margin) |
             (cell_.loaded ? NearBox(p, cell_.load, radii + margin) : 0);
    };
    const unsigned near = open_ & may(tool_.Local(centre), tree.root.radius);
    if (!near) return;
    const auto does = [&](const Points& p, Lanes radii) __attribute__((always_inline)) {
      radii = radii + margin;
      if (cell_.loaded && NearBox(p, cell_.load, radii)) return true;
      for (unsigned balls = NearBox(p, cell_.around_gripper, radii); balls;) {
        const int ball = Pop(balls);
        for (int block = 0; block < cell_.gripper_blocks; ++block) {
          const Boxes& b = cell_.gripper[block];
          if (NearBox(Spread(p, ball) - Points{b.centre[0], b.centre[1], b.centre[2]},
                      {b.half[0], b.half[1], b.half[2]}, radii[ball])) {
            return true;
          }
        }
      }
      return false;
    };
    const Frames poses = tool_.Local(frames);
    Each(near, cause, [&](int lane) { return AnyLeaf(tree, Spread(poses, lane), may, does); });
  }

  void AgainstPoints(const BallTree& clump) {
    const Points centre = Spread(clump.root.centre);
    AgainstTool(clump, links_[0], centre, cell_.gripper_margin + cell_.slack, kPoints);
    const float margin = cell_.arm_margin + cell_.slack;
    for (int link = cell_.arm->size; link > 1; --link) {
      const BallTree& tree = cell_.links[link];
      const float reach = tree.root.radius + clump.root.radius + margin;
      Each(Within(centres_[link] - centre, reach), kPoints,
           [&](int lane) { return TreesTouch(clump, tree, Spread(links_[link], lane), margin); });
    }
  }

  /// Links that are nearer in the chain are always close, and move little against each other.
  float Slack(int a, int b) const { return b - a > 3 ? cell_.slack : 0.0f; }

  void AgainstItself() {
    for (int link = 0; link + 2 <= cell_.arm->size; ++link) {
      AgainstTool(cell_.links[link], links_[link], centres_[link], Slack(link, cell_.arm->size + 1),
                  kSelf);
    }
    for (int i = 0; i < cell_.pair_count; ++i) {
      const int a = cell_.pairs[i][0], b = cell_.pairs[i][1];
      const BallTree &first = cell_.links[a], &second = cell_.links[b];
      const unsigned near = open_ & Within(centres_[a] - centres_[b],
                                           first.root.radius + second.root.radius + Slack(a, b));
      if (!near) continue;
      const Frames poses = links_[a].Local(links_[b]);
      Each(near, kSelf,
           [&](int lane) { return TreesTouch(first, second, Spread(poses, lane), Slack(a, b)); });
    }
  }

  const Cell& cell_;
  Frames links_[kMaxJoints + 1], tool_;
  Points centres_[kMaxJoints + 1];
  unsigned open_, hit_ = 0;
  const bool any_;
  int cause_ = -1;
};

inline unsigned Collide(const Cell& cell, const Row* q, unsigned wanted, bool any, int& cause) {
  return Collision(cell, q, wanted, any).Run(cause);
}

}  // namespace
}  // namespace pyctrl::simd
