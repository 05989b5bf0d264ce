#include "search/sequence.hpp"

#include <algorithm>

#include "search/feasibility.hpp"

namespace pyctrl {
namespace {

constexpr int kMostAsides = 2;  // Of one body.

struct Target {
  Move move;
  bool kept;
  bool still;
  std::vector<int> supports = {};  // The bodies that it ends on.
};

using Targets = std::vector<Target>;

/// Gives each open slot the look-alike that is easiest to take.
Targets Cast(const Problem& problem, Layout layout, Abilities& abilities, Outcome& outcome) {
  std::vector<int> roles;
  for (size_t role = 1; role < layout.slots.size(); ++role) {
    if (layout.slots[role].placed) roles.push_back(role);
  }
  std::stable_sort(roles.begin(), roles.end(), [&](int a, int b) {
    return (problem.IsMoved(a) ? problem.rank[a] : -1) <
           (problem.IsMoved(b) ? problem.rank[b] : -1);
  });
  for (const int role : roles) {
    Layout::Slot& slot = layout.slots[role];
    if (slot.actor >= 0) continue;
    double least = 1e9;
    for (int body = 1; body < problem.size(); ++body) {
      if (problem.kinds[body] != problem.kinds[role] || layout.cast[body]) continue;
      const Stance& now = problem.start[body];
      const double effort = 100 * !abilities.Pick(body).ok() - 10 * now.bottom_m +
                            (now.xy - layout.goals[role].xy).norm() / 10;
      if (effort < least) least = effort, slot.actor = body;
    }
    const int body = slot.actor;
    layout.cast[body] = true;
    layout.goals[role] =
        WithLeastTurn(layout.goals[role], problem.start[body], problem.bodies[body].tracked);
    if (slot.trouble.ok()) slot.trouble = abilities.Pick(body);
  }
  Targets targets;
  for (const int role : roles) {
    const Layout::Slot& slot = layout.slots[role];
    const int parent = slot.parent == kTable ? kTable : layout.slots[slot.parent].actor;
    targets.push_back(
        {{slot.actor, parent, layout.goals[role]}, slot.kept, !problem.IsMoved(role)});
    if (!slot.trouble.ok()) outcome.undone[slot.actor] = slot.trouble;
    for (const int other : roles) {
      if (other != role && LiesOn(layout.goals[role], layout.goals[other])) {
        targets.back().supports.push_back(layout.slots[other].actor);
      }
    }
  }
  return targets;
}

/// One try at all targets that are not given up.
class Sequencer {
 public:
  Sequencer(const Problem& problem, const Targets& targets, Abilities& abilities, Outcome& outcome)
      : problem_(problem),
        targets_(targets),
        abilities_(abilities),
        outcome_(outcome),
        state_(problem.start),
        target_of_(problem.size(), nullptr),
        pending_(problem.size(), false),
        asides_(problem.size(), 0),
        checks_(problem.size()) {
    outcome.moves.clear();
    for (const Target& target : targets) {
      const int body = target.move.object;
      if (!outcome.undone.count(body)) target_of_[body] = &target, pending_[body] = !target.kept;
    }
  }

  /// False if it gave up another target, and must start over.
  bool Run() {
    for (const Target& target : targets_) {
      for (const int support : target.supports) {
        if (pending_[target.move.object] && outcome_.undone.count(support)) {
          return GiveUp(target.move.object, {Verdict::kUnsupported});
        }
      }
    }
    while (std::count(pending_.begin(), pending_.end(), true)) {
      if (!Step()) return false;
    }
    return true;
  }

 private:
  bool GiveUp(int body, const Check& why) {
    outcome_.undone[body] = why;
    return false;
  }

  bool IsReady(int body) const {
    if (!pending_[body]) return false;
    const std::vector<int>& supports = target_of_[body]->supports;
    return std::none_of(supports.begin(), supports.end(), [&](int s) { return pending_[s]; });
  }

  Check Admit(Move& move) const {
    if (const auto above = LyingOn(state_, move.object); !above.empty()) {
      return {Verdict::kCovered, above};
    }
    Check crowded{Verdict::kPenetration};
    for (int i = 1; i < problem_.size(); ++i) {
      if (i != move.object && Crowds(problem_, move.object, move.goal, i, state_[i])) {
        crowded.blockers.push_back(i);
      }
    }
    if (!crowded.blockers.empty()) return crowded;
    const Check check = Settle(problem_.bodies, state_, move.object, move.goal);
    return check.ok() ? abilities_.Recall(state_, move) : check;
  }

  void Apply(const Move& move) {
    state_[move.object] = move.goal;
    pending_[move.object] = move.reference < 0 && target_of_[move.object];
    outcome_.moves.push_back(move);
  }

  /// A failure of a body that is yet to be placed, which this move would bring about again.
  const Failure* Hindered(const Move& move) const {
    for (const Failure& failure : abilities_.failures()) {
      const int victim = failure.move.object;
      const std::vector<int>& blockers = failure.check.blockers;
      if (victim != move.object && pending_[victim] &&
          std::count(blockers.begin(), blockers.end(), move.object) &&
          SamePlace(move.goal, failure.state[move.object], kSamePlace_m) &&
          (failure.AtPick() ? SamePlace(state_[victim], failure.state[victim], kSamePlace_m)
                            : SamePlace(target_of_[victim]->move.goal, failure.move.goal, 0.01))) {
        return &failure;
      }
    }
    return nullptr;
  }

  bool Step() {
    std::optional<Move> postponed;
    int blocked = -1;
    for (const Target& target : targets_) {
      Move move = target.move;
      if (!IsReady(move.object)) continue;
      checks_[move.object] = Admit(move);
      if (!checks_[move.object].ok()) {
        if (blocked < 0) blocked = move.object;
      } else if (!Hindered(move)) {
        return Apply(move), true;
      } else if (!postponed) {
        postponed = move;
      }
    }
    if (blocked >= 0) return Clear(blocked);
    if (!postponed) {  // Each waits for another to carry it.
      const int body = std::find(pending_.begin(), pending_.end(), true) - pending_.begin();
      return GiveUp(body, {Verdict::kUnsupported});
    }
    // What would be hemmed in by the time its turn comes is taken out beforehand.
    const Failure& failure = *Hindered(*postponed);
    if (!failure.AtPick() || !SetAside(failure.move.object).ok()) Apply(*postponed);
    return true;
  }

  bool Carries(int support, int body) const {
    const Target* target = target_of_[body];
    return target && std::any_of(target->supports.begin(), target->supports.end(),
                                 [&](int s) { return s == support || Carries(support, s); });
  }

  /// Which of the bodies that stop a move to take away: one that must go anyway, if there is one.
  int Culprit(int body, const Check& check) {
    const bool all = check.verdict == Verdict::kCovered || check.verdict == Verdict::kPenetration;
    int best = -1, least = 3;
    for (const int blocker : check.blockers) {
      const Target* target = target_of_[blocker];
      const bool stays = target && !pending_[blocker] && check.verdict != Verdict::kPickBlocked &&
                         (Carries(blocker, body) || (target->still && !all));
      if (stays || !abilities_.Pick(blocker).ok() || asides_[blocker] >= kMostAsides) {
        if (all) return -1;
        continue;
      }
      const int moves = pending_[blocker] ? 0 : target ? 2 : 1;
      if (moves < least) least = moves, best = blocker;
    }
    return best;
  }

  /// Follows what blocks what until it comes round, and sets that one aside.
  bool Clear(int body) {
    std::vector<char> visited(problem_.size(), false);
    Check check = checks_[body];
    int stopped = body;  // The one that `check` is about.
    int detours = 0;
    while (true) {
      visited[stopped] = true;
      const int culprit = Culprit(stopped, check);
      if (culprit < 0) return GiveUp(body, checks_[body]);
      if (IsReady(culprit) && !visited[culprit]) {
        Move move = target_of_[culprit]->move;
        if ((check = Admit(move)).ok()) return Apply(move), true;
        checks_[body = culprit] = check;
      } else {
        if ((check = SetAside(culprit)).ok()) return true;
        if (++detours > problem_.size()) return GiveUp(body, checks_[body]);
      }
      stopped = culprit;
    }
  }

  bool WasHemmedIn(int body, const Stance& spot) const {
    const std::vector<Failure>& failures = abilities_.failures();
    return std::any_of(failures.begin(), failures.end(), [&](const Failure& failure) {
      return failure.move.object == body && failure.AtPick() &&
             SamePlace(failure.state[body], spot, 0.05);
    });
  }

  /// On the nearest part of the table that is clear of everything, and of all that is to come.
  Check SetAside(int body) {
    if (asides_[body] >= kMostAsides) return {Verdict::kFixed};
    Move move{body, -1, state_[body]};
    Stance& spot = move.goal;
    spot.bottom_m = 0.0;
    for (const double room_m : {0.045, 0.02, 0.01}) {
      // The gripper is wider above its fingers, so it needs more room beside what is tall.
      const auto crowds = [&](const Stance& other) {
        const double taller = std::clamp((other.top_m() - spot.top_m()) / 0.06, 0.0, 1.0);
        return other.top_m() > 0.001 && Overlap(spot, other, -room_m * (1 + taller));
      };
      const auto is_clear = [&] {
        for (int i = 1; i < problem_.size(); ++i) {
          const bool to_come = target_of_[i] && (pending_[i] || i == body);
          if (crowds(state_[i]) || (to_come && crowds(target_of_[i]->move.goal))) return false;
        }
        return true;
      };
      for (double radius_m = 0.07; radius_m < 1.2; radius_m += 0.035) {
        const int count = radius_m < 0.25 ? 12 : 36;
        for (int i = 0; i < count; ++i) {
          spot.xy = state_[body].xy + Rotate({radius_m, 0}, 2 * kPi * (i * 5 % count) / count);
          double doubt = 0.0;
          if (DepthInside(problem_.bodies[kTable].outline, spot.xy) < spot.half_m.norm() ||
              WasHemmedIn(body, spot) || !is_clear() || !abilities_.Place(body, spot, doubt).ok() ||
              doubt > 0) {
            continue;
          }
          const Check check = Admit(move);
          if (check.ok()) ++asides_[body], Apply(move);
          if (check.ok() || check.verdict == Verdict::kCovered ||
              check.verdict == Verdict::kPickBlocked) {
            return check;
          }
        }
      }
    }
    return {Verdict::kUnsupported};
  }

  const Problem& problem_;
  const Targets& targets_;
  Abilities& abilities_;
  Outcome& outcome_;
  State state_;
  std::vector<const Target*> target_of_;  // By body.
  std::vector<char> pending_;
  std::vector<int> asides_;
  std::vector<Check> checks_;
};

}  // namespace

Outcome Sequence(const Problem& problem, const Layout& layout, Abilities& abilities) {
  Outcome outcome;
  outcome.ways = layout.ways;
  const Targets targets = Cast(problem, layout, abilities, outcome);
  while (!Sequencer(problem, targets, abilities, outcome).Run()) continue;
  return outcome;
}

}  // namespace pyctrl
