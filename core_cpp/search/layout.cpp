#include "search/layout.hpp"

#include <algorithm>

#include "search/feasibility.hpp"

namespace pyctrl {
namespace {

constexpr double kShifted = 1.6;  // Bandwidths: such a place must still count when it is measured.
constexpr double kOnceBegun = 3.8;
constexpr double kShiftCost = 0.1;
constexpr double kTight_m = 0.006, kTightCost = 0.25;  // A gap that an error of measurement closes.
constexpr double kInTheWay = 0.3;  // Of a body that gets moved anyway, though perhaps too late.

bool LeavesBearingOpen(const Relation& r) {
  return r.IsByDistance() || (r.UsesOwnFrame() && !r.sided);
}

}  // namespace

std::vector<int> Placer::Actors(int role) const {
  std::vector<int> actors = {role};
  for (int body = 1; problem_.kinds[role] >= 0 && body < problem_.size(); ++body) {
    if (body != role && problem_.kinds[body] == problem_.kinds[role]) actors.push_back(body);
  }
  return actors;
}

bool Placer::Fits(const Layout& layout, const Link& link, const Stance& stance,
                  double tolerance) const {
  const std::vector<Relation>& relations = problem_.model.relations;
  for (const int i : problem_.relations_of[link.object]) {
    const Relation& r = relations[i];
    const int other = r.object == link.object ? r.reference : r.object;
    if (!layout.slots[other].placed) continue;
    // A distance across the tree only settles what the link leaves open.
    const bool across = other != kTable && r.votes.empty();
    if (across && (link.relation < 0 || !LeavesBearingOpen(relations[link.relation]))) continue;
    const Stance& there = layout.goals[other];
    const PairOf now = r.object == link.object ? PairOf{stance, there} : PairOf{there, stance};
    if (!pattern_.Meets(i, now, across ? 1.5 * tolerance : tolerance)) return false;
  }
  return true;
}

bool Placer::CanKeep(const Layout& layout, const Link& link, int body) const {
  const Stance& now = problem_.start[body];
  const double tolerance = begun_ ? kOnceBegun : Pattern::kTolerance;
  if (layout.cast[body] || !Fits(layout, link, now, tolerance)) return false;
  for (size_t role = 1; role < layout.slots.size(); ++role) {
    const Layout::Slot& slot = layout.slots[role];
    const Stance& goal = layout.goals[role];
    if (slot.placed && !slot.kept && slot.trouble.ok() && Overlap(goal, now, 0.0005) &&
        Crowds(problem_, role, goal, link.object, now)) {
      return false;
    }
  }
  return true;
}

void Placer::Keep(Layout& layout, const Link& link, int body) const {
  layout.goals[link.object] = problem_.start[body];
  layout.slots[link.object] = {true, true, body, link.parent};
  layout.cast[body] = true;
}

Placer::Rating Placer::Rate(const Layout& layout, const Link& link, const Stance& goal) const {
  const int role = link.object;
  Rating rating;
  const auto fails = [&](Check check) {
    rating.trouble = std::move(check), rating.awkward += kUndone;
    return rating;
  };
  if (!Fits(layout, link, goal)) return fails({Verdict::kUnmet, {link.parent}});
  for (int i = 1; i < problem_.size(); ++i) {
    if (i == role) continue;
    const bool taken = i < static_cast<int>(layout.slots.size()) && layout.slots[i].placed &&
                       layout.slots[i].trouble.ok();
    if (taken && Crowds(problem_, role, goal, i, layout.goals[i])) {
      rating.blocker = std::max(layout.slots[i].actor, layout.slots[i].kept ? 0 : i);
      rating.blocker_at = &layout.goals[i];
      return fails({Verdict::kPenetration, {rating.blocker}});
    }
    if (taken && !problem_.bodies[i].tracked && IsBeside(goal, layout.goals[i], kTight_m)) {
      rating.blocker_at = &layout.goals[i], rating.awkward += kTightCost;
    }
    if (layout.cast[i] || !Crowds(problem_, role, goal, i, problem_.start[i])) continue;
    const bool stays = !abilities_.Pick(i).ok();
    if (!stays && (problem_.IsMoved(i) || problem_.kinds[i] >= 0)) {
      rating.bias += kInTheWay;
      continue;
    }
    rating.blocker = i, rating.blocker_at = &problem_.start[i];
    if (stays) return fails({Verdict::kPenetration, {i}});
    rating.awkward += 1;
  }
  if (std::abs(goal.bottom_m) < 0.004) {
    const double inside_m = DepthInside(problem_.bodies[kTable].outline, goal.xy);
    if (inside_m < 0.003) return fails({Verdict::kUnsupported});
    rating.awkward += inside_m < goal.half_m.minCoeff() ? 0.7 : 0.0;
  }
  const Check reach = abilities_.Place(role, goal, rating.awkward);
  return reach.ok() ? rating : fails(reach);
}

/// Straight out from what is in the way, and then all around as far as the relation allows.
std::vector<Stance> Placer::Nearby(const Link& link, const Stance& goal,
                                   const Rating& rating) const {
  std::vector<Vector2d> shifts;
  if (const Stance* blocker = rating.blocker_at) {
    Vector2d away = goal.xy - blocker->xy;
    if (!blocker->round) {
      const Vector2d local = Rotate(away, -blocker->heading_rad);
      away = Rotate(local - local.cwiseMax(-blocker->half_m).cwiseMin(blocker->half_m),
                    blocker->heading_rad);
    }
    for (const double shift_m : {0.002, 0.005, 0.008, 0.012, 0.017, 0.024, 0.034, 0.045}) {
      if (away.norm() > 1e-6) shifts.push_back(away.normalized() * shift_m);
    }
  }
  if (link.relation >= 0) {
    const auto& widths = problem_.model.relations[link.relation].bandwidth;
    const double room_m = 1.5 * *std::max_element(widths.begin(), widths.begin() + kRise);
    const int rings = std::clamp<int>(room_m / 0.015, 1, 6);
    for (int i = 0; i < 8 * rings; ++i) {
      shifts.push_back(Rotate({room_m * (i / 8 + 1) / rings, 0}, kPi / 4 * i + kPi / 8 * (i / 8)));
    }
  }
  std::vector<Stance> places(shifts.size(), goal);
  for (size_t i = 0; i < shifts.size(); ++i) places[i].xy += shifts[i];
  return places;
}

void Placer::Put(Layout& layout, const Link& link, const std::vector<Stance>& goals) const {
  const int role = link.object;
  const bool alone = problem_.kinds[role] < 0;
  Layout::Slot& slot = layout.slots[role] = {false, false, alone ? role : -1, link.parent};
  Stance goal = goals[0];
  Rating best;
  if (alone && !abilities_.Pick(role).ok()) {
    best.trouble = abilities_.Pick(role);
    layout.cost += kUndone;
  } else {
    const auto consider = [&](const Stance& place, double extra) {
      Rating rating = Rate(layout, link, place);
      rating.bias += extra;
      const bool no_better = !rating.trouble.ok() && best.trouble.verdict != Verdict::kUnmet;
      if (!no_better && rating.cost() < best.cost() - 1e-9) best = rating, goal = place;
    };
    best = Rate(layout, link, goal);
    for (size_t i = 1; best.awkward > 0 && i < goals.size(); ++i) consider(goals[i], 0.0);
    if (best.awkward > 0 && best.trouble.verdict != Verdict::kUnmet) {
      for (const Stance& place : Nearby(link, goal, best)) {
        if (best.awkward > 0 && Fits(layout, link, place, kShifted)) consider(place, kShiftCost);
      }
    }
    layout.cost += best.trouble.ok() + best.cost();
    layout.awkward += best.awkward;
    layout.bias += best.trouble.ok() ? std::fmod(best.awkward, 1.0) : 0.0;
  }
  layout.goals[role] = goal;
  slot.placed = true, slot.trouble = best.trouble;
  if (alone) layout.cast[role] = best.trouble.ok();
}

/// How the pattern's offset from the parent may be turned, likeliest first.
std::vector<double> Placer::Rotations(const Layout& layout, const Link& link) const {
  const Relation& r = problem_.model.relations[link.relation];
  const Stance& parent = layout.goals[link.parent];
  const bool tracked = problem_.bodies[link.parent].tracked;
  std::vector<double> rotations;
  if (LeavesBearingOpen(r) && layout.slots[link.parent].turn_rad != 0) {
    rotations.push_back(layout.slots[link.parent].turn_rad);
  }
  if (r.UsesOwnFrame() && (r.reference == link.parent || r.Uses(kHeading))) {
    const Turns turns(pattern_[link.parent], parent, r.sided && r.reference == link.parent,
                      tracked);
    rotations.insert(rotations.end(), turns.begin(), turns.end());
    return rotations;
  }
  if (r.UsesTableFrame()) return {0.0};
  // Any bearing will do: those that suit another body, the shown one, and a few more.
  for (const int i : problem_.relations_of[link.object]) {
    const Relation& other = problem_.model.relations[i];
    const int body = other.object == link.object ? other.reference : other.object;
    if (body == kTable || body == link.parent || !layout.slots[body].placed) continue;
    const double turn = Bearing(layout.goals[body].xy - parent.xy) -
                        Bearing(pattern_[body].xy - pattern_[link.parent].xy);
    rotations.insert(other.contact ? rotations.begin() : rotations.end(), turn);
  }
  for (const int eighth : {0, 2, 4, -2, 1, 3, -3, -1}) rotations.push_back(eighth * kPi / 4);
  return rotations;
}

bool Placer::HeadingMatters(int role) const {
  int supports = 0;
  for (const int i : problem_.relations_of[role]) {
    const Relation& r = problem_.model.relations[i];
    supports += r.object == role && r.on && r.reference != kTable;
    if (r.Uses(kHeading) || (r.reference == role && r.UsesOwnFrame())) return true;
  }
  return supports > 1;
}

void Placer::Fill(Layout& layout, const Link& link) const {
  const int role = link.object;
  const Stance &shown = pattern_[role], &shown_parent = pattern_[link.parent];
  const Stance& parent = layout.goals[link.parent];
  const auto note_turn = [&] {
    if ((shown.xy - shown_parent.xy).norm() < 0.02) return;
    layout.slots[link.parent].turn_rad = layout.slots[role].turn_rad =
        Bearing(layout.goals[role].xy - parent.xy) - Bearing(shown.xy - shown_parent.xy);
  };
  for (const int body : Actors(role)) {
    if (!CanKeep(layout, link, body)) continue;
    Keep(layout, link, body);
    return note_turn();
  }
  const Relation& r = problem_.model.relations[link.relation];
  const Relation* on_table = pattern_.OnTable(role);
  const bool tracked = problem_.bodies[role].tracked;
  const double parent_turn = parent.heading_rad - shown_parent.heading_rad;
  std::vector<Stance> goals;
  for (const double turn : Rotations(layout, link)) {
    Stance goal = shown;
    goal.xy = parent.xy + Rotate(shown.xy - shown_parent.xy, turn);
    if (!on_table || !on_table->contact) {
      goal.bottom_m += r.on && r.object == role ? parent.top_m() - shown_parent.top_m()
                                                : parent.bottom_m - shown_parent.bottom_m;
    }
    if (r.Uses(kHeading)) {
      goal.heading_rad += tracked && r.UsesTableFrame()
                              ? parent_turn
                              : turn + Wrap(parent_turn - turn, parent.turns);
    } else if (!pattern_.FacesTheTable(role)) {
      goal.heading_rad += turn;
    }
    goal = WithLeastTurn(goal, problem_.start[role], tracked);
    Stance unturned = goal;
    unturned.heading_rad = problem_.start[role].heading_rad;
    goals.push_back(goal);
    if (!HeadingMatters(role) && goal.turns != 0) goals.insert(goals.end() - !tracked, unturned);
  }
  Put(layout, link, goals);
  note_turn();
}

}  // namespace pyctrl
