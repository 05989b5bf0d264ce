#include "search/feasibility.hpp"

#include <algorithm>

namespace pyctrl {
namespace {

constexpr double kSnap_m = 0.02;      // Heights are demonstrated and measured no better.
constexpr double kLevel_m = 0.004;    // Surfaces this close in height carry an object together.
constexpr double kTouch_m = 0.0005;   // Overlap that still counts as touching.
constexpr double kBalance_m = 0.003;  // How far inside its support a centre must be.
constexpr double kFingerRoom_m = 0.045;

bool Overlap(const Stance& a, const Stance& b, double by_m) {
  const double apart = (a.xy - b.xy).norm();
  if (apart > a.half_m.norm() + b.half_m.norm() - by_m) return false;
  if (a.round && b.round) return apart < a.half_m.x() + b.half_m.x() - by_m;
  return Gap(Footprint(a), Footprint(b)) < -by_m;
}

bool FitsInside(const Stance& object, const Stance& container) {
  if (!container.open) return false;
  const Polygon inside = Footprint(container, kWall_m / 2), corners = Footprint(object);
  return std::all_of(corners.begin(), corners.end(),
                     [&](const Vector2d& corner) { return DepthInside(inside, corner) >= 0; });
}

Polygon Top(const Body& body, const Stance& stance) {
  return body.outline.empty() ? Footprint(stance) : body.outline;
}

}  // namespace

std::vector<int> LyingOn(const State& state, int object) {
  std::vector<int> above;
  const Stance& below = state[object];
  const double from_m = below.bottom_m + (below.open ? 0.001 : below.height_m / 2);
  for (int i = 1; i < static_cast<int>(state.size()); ++i) {
    const bool higher = state[i].bottom_m > from_m && state[i].bottom_m < below.top_m() + kSnap_m;
    if (i != object && higher && Overlap(state[i], below, 0.004)) above.push_back(i);
  }
  return above;
}

std::vector<int> Beside(const State& state, int object, const Stance& goal, double within_m) {
  std::vector<int> beside;
  for (int i = 1; i < static_cast<int>(state.size()); ++i) {
    const Stance& other = state[i];
    const bool level = other.top_m() > goal.bottom_m + kLevel_m && other.bottom_m < goal.top_m();
    if (i != object && level && Overlap(goal, other, -within_m) && !FitsInside(goal, other)) {
      beside.push_back(i);
    }
  }
  return beside;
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
  if (rest_m < -1e8) return {Verdict::kUnsupported, {}};
  goal.bottom_m = rest_m;

  Check check{Verdict::kPenetration, {}};
  Polygon contact;
  for (const auto& [i, surface_m] : surfaces) {
    if (surface_m > rest_m + kTouch_m) {
      if (state[i].bottom_m < goal.top_m() - kTouch_m) check.blockers.push_back(i);
    } else if (surface_m > rest_m - kLevel_m) {
      const Polygon patch = Intersect(Footprint(goal), Top(bodies[i], state[i]));
      contact.insert(contact.end(), patch.begin(), patch.end());
    }
  }
  if (!check.blockers.empty()) return check;
  const double needed_m = std::min(kBalance_m, goal.half_m.minCoeff() / 2);
  const bool balanced = DepthInside(ConvexHull(contact), goal.xy) >= needed_m;
  return {balanced ? Verdict::kFeasible : Verdict::kUnsupported, {}};
}

std::vector<Stance> FreeSpots(const std::vector<Body>& bodies, const State& state, int object,
                              const std::vector<Stance>& wanted, size_t count) {
  const Polygon table = Top(bodies[kTable], state[kTable]);
  Stance spot = state[object];
  spot.bottom_m = state[kTable].top_m();
  const auto crowds = [&](const Stance& other) { return Overlap(spot, other, -kFingerRoom_m); };
  std::vector<Stance> spots;
  for (double radius_m = 0.07; radius_m < 0.6; radius_m += 0.04) {
    for (int i = 0; i < 12; ++i) {
      spot.xy = state[object].xy + Rotate({radius_m, 0}, 2 * kPi * (i * 5 % 12) / 12);
      bool free = DepthInside(table, spot.xy) > spot.half_m.norm() &&
                  std::none_of(wanted.begin(), wanted.end(), crowds) &&
                  std::none_of(spots.begin(), spots.end(), crowds);
      for (int other = 1; free && other < static_cast<int>(state.size()); ++other) {
        const bool on_table = state[other].top_m() > spot.bottom_m + kTouch_m;
        free = other == object || !on_table || !crowds(state[other]);
      }
      if (free) spots.push_back(spot);
      if (spots.size() == count) return spots;
    }
  }
  return spots;
}

}  // namespace pyctrl
