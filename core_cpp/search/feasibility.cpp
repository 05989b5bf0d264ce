#include "search/feasibility.hpp"

#include <algorithm>

namespace pyctrl {
namespace {

constexpr double kSnap_m = 0.02;      // Heights are demonstrated and measured no better.
constexpr double kLevel_m = 0.004;    // Surfaces this close in height carry an object together.
constexpr double kTouch_m = 0.0005;   // Overlap that still counts as touching.
constexpr double kBalance_m = 0.003;  // How far inside its support a centre must be.
constexpr double kLeeway_m = 0.008;

/// Negative outside.
double DepthIn(const Stance& stance, const Vector2d& point) {
  if (stance.round) return stance.half_m.x() - (point - stance.xy).norm();
  const Vector2d room = stance.half_m - Rotate(point - stance.xy, -stance.heading_rad).cwiseAbs();
  return std::min(room.minCoeff(), 0.0) < 0 ? -room.cwiseMin(0.0).norm() : room.minCoeff();
}

double DepthOnTop(const Body& body, const Stance& stance, const Vector2d& point) {
  return body.outline.empty() ? DepthIn(stance, point) : DepthInside(body.outline, point);
}

bool FitsInside(const Stance& object, const Stance& container) {
  if (!container.open) return false;
  if (object.round) return DepthIn(container, object.xy) >= object.half_m.x() + kWall_m / 2;
  const Polygon corners = Footprint(object);
  return std::all_of(corners.begin(), corners.end(), [&](const Vector2d& corner) {
    return DepthIn(container, corner) >= kWall_m / 2;
  });
}

/// Whether a load at `centre` on a body stays up on those under it.
bool IsBalanced(const std::vector<Body>& bodies, const State& state, const Stance& body,
                const std::vector<int>& supports, const Vector2d& centre) {
  const double needed_m = std::min(kBalance_m, body.half_m.minCoeff() / 2);
  if (DepthIn(body, centre) < needed_m) return false;
  for (const int i : supports) {
    if (DepthOnTop(bodies[i], state[i], centre) >= needed_m) return true;
  }
  if (supports.size() < 2) return false;
  Polygon contact;
  for (const int i : supports) {
    const Polygon& outline = bodies[i].outline;
    const Polygon patch =
        Intersect(Footprint(body), outline.empty() ? Footprint(state[i]) : outline);
    contact.insert(contact.end(), patch.begin(), patch.end());
  }
  return DepthInside(ConvexHull(contact), centre) >= needed_m;
}

/// Down a pile of one thing on another, all taken as equally dense.
bool PileStands(const std::vector<Body>& bodies, const State& state, int object, const Stance& goal,
                int under) {
  const auto volume = [](const Stance& s) { return s.half_m.prod() * s.height_m; };
  double weight = volume(goal);
  Vector2d moment = weight * goal.xy;
  while (bodies[under].movable && state[under].bottom_m > state[kTable].top_m() + kSnap_m / 2) {
    weight += volume(state[under]), moment += volume(state[under]) * state[under].xy;
    std::vector<int> supports;
    for (int i = 1; i < static_cast<int>(state.size()); ++i) {
      if (i != object && i != under && LiesOn(state[under], state[i])) supports.push_back(i);
    }
    if (supports.empty()) return true;
    if (!IsBalanced(bodies, state, state[under], supports, moment / weight)) return false;
    if (supports.size() > 1) return true;
    under = supports[0];
  }
  return true;
}

}  // namespace

bool Overlap(const Stance& a, const Stance& b, double by_m) {
  const Vector2d between = b.xy - a.xy;
  const double reach_m = a.half_m.sum() + b.half_m.sum() - by_m;
  if (between.squaredNorm() > reach_m * reach_m) return false;
  if (a.round) return DepthIn(b, a.xy) + a.half_m.x() > by_m;
  if (b.round) return DepthIn(a, b.xy) + b.half_m.x() > by_m;
  const double turn = b.heading_rad - a.heading_rad;
  const double cos = std::abs(std::cos(turn)), sin = std::abs(std::sin(turn));
  const auto meets = [&](const Stance& own, const Stance& other) {
    const Vector2d reach = own.half_m + cos * other.half_m + sin * other.half_m.reverse();
    return (reach - Rotate(between, -own.heading_rad).cwiseAbs()).minCoeff() > by_m;
  };
  return meets(a, b) && meets(b, a);
}

bool SamePlace(const Stance& a, const Stance& b, double within_m) {
  return (a.xy - b.xy).norm() < within_m && std::abs(a.bottom_m - b.bottom_m) < within_m &&
         std::abs(a.height_m - b.height_m) < within_m &&
         std::abs(Wrap(a.heading_rad - b.heading_rad, a.turns)) < 10 * within_m;
}

bool LiesOn(const Stance& above, const Stance& below) {
  return above.bottom_m > below.bottom_m + (below.open ? 0.001 : below.height_m / 2) &&
         above.bottom_m < below.top_m() + kSnap_m && Overlap(above, below, 0.004);
}

std::vector<int> LyingOn(const State& state, int object) {
  std::vector<int> above;
  for (int i = 1; i < static_cast<int>(state.size()); ++i) {
    if (i != object && LiesOn(state[i], state[object])) above.push_back(i);
  }
  return above;
}

bool IsBeside(const Stance& goal, const Stance& there, double leeway_m) {
  if (!Overlap(goal, there, -leeway_m)) return false;
  // Within a pile, heights are known only roughly until the lower body is in its place.
  const bool higher = goal.bottom_m > there.bottom_m + kLevel_m;
  const bool lower = there.bottom_m > goal.bottom_m + kLevel_m;
  if (there.top_m() < goal.bottom_m + (higher ? std::min(kSnap_m, there.height_m / 2) : kLevel_m) ||
      goal.top_m() < there.bottom_m + (lower ? std::min(kLevel_m, goal.height_m / 2) : 0.0) ||
      FitsInside(goal, there) || (lower && FitsInside(there, goal))) {
    return false;
  }
  return true;
}

bool Crowds(const Problem& problem, int object, const Stance& goal, int other,
            const Stance& there) {
  const double leeway_m = problem.bodies[other].tracked ? kLeeway_m / 3 : kLeeway_m;
  if (!IsBeside(goal, there, leeway_m)) return false;
  if (Overlap(goal, there, kTouch_m)) return true;
  // Every pose is a little off, a measured one most, so only what was shown that close may come
  // close.
  return std::none_of(problem.examples.begin(), problem.examples.end(), [&](const auto& shown) {
    return std::max(object, other) < static_cast<int>(shown.size()) && shown[object] &&
           shown[other] && Overlap(*shown[object], *shown[other], -2 * kLeeway_m);
  });
}

Check Settle(const std::vector<Body>& bodies, const State& state, int object, Stance& goal) {
  std::vector<std::pair<int, double>> surfaces;  // Of the bodies that share its footprint.
  double rest_m = -1e9;
  for (int i = 0; i < static_cast<int>(state.size()); ++i) {
    if (i == object || !Overlap(goal, state[i], kTouch_m)) continue;
    const double surface_m =
        FitsInside(goal, state[i]) ? state[i].bottom_m + bodies[i].floor_m : state[i].top_m();
    surfaces.emplace_back(i, surface_m);
    // A low thing in the way is an obstacle, not a step to climb.
    const bool beneath = state[i].bottom_m < goal.bottom_m - kLevel_m || i == kTable ||
                         surface_m < goal.bottom_m + kLevel_m;
    if (beneath && std::abs(surface_m - goal.bottom_m) < kSnap_m) {
      rest_m = std::max(rest_m, surface_m);
    }
  }
  if (rest_m < -1e8) return {Verdict::kUnsupported};
  goal.bottom_m = rest_m;

  Check check{Verdict::kPenetration};
  std::vector<int> supports;
  for (const auto& [i, surface_m] : surfaces) {
    if (surface_m > rest_m + kTouch_m) {
      if (state[i].bottom_m < goal.top_m() - kTouch_m) check.blockers.push_back(i);
    } else if (surface_m > rest_m - kLevel_m) {
      supports.push_back(i);
    }
  }
  if (!check.blockers.empty()) return check;
  const bool stands = IsBalanced(bodies, state, goal, supports, goal.xy) &&
                      (supports.size() > 1 || PileStands(bodies, state, object, goal, supports[0]));
  return {stands ? Verdict::kFeasible : Verdict::kUnsupported};
}

Stance WithLeastTurn(const Stance& goal, const Stance& now, bool tracked) {
  if (std::abs(goal.height_m - now.height_m) > 0.1 * now.height_m) return goal;
  Stance kept = now;
  kept.xy = goal.xy;
  kept.bottom_m = goal.bottom_m;
  kept.heading_rad += Wrap(goal.heading_rad - now.heading_rad, tracked ? 1 : now.turns);
  return kept;
}

}  // namespace pyctrl
