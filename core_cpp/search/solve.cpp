#include "search/solve.hpp"

#include "search/deadline.hpp"
#include "search/proposals.hpp"
#include "search/sequence.hpp"

namespace pyctrl {
namespace {

constexpr int kMostRounds = 60;

/// Bodies beyond the arm that stand right, and so hold their neighbours' places out of its reach.
std::map<int, Check> FarAnchors(const Layout& layout, Abilities& abilities) {
  std::map<int, Check> anchors;
  for (const Layout::Slot& slot : layout.slots) {
    const Layout::Slot& parent = layout.slots[slot.parent];
    if (slot.trouble.verdict == Verdict::kPlaceOutOfReach && parent.kept &&
        abilities.Pick(parent.actor).verdict == Verdict::kPickOutOfReach) {
      anchors[parent.actor] = abilities.Pick(parent.actor);
    }
  }
  return anchors;
}

Outcome Best(const Problem& problem, Abilities& abilities) {
  Outcome best;
  std::map<int, Check> anchors;
  double least = 1e18;
  for (const Layout& layout : Propose(problem, abilities)) {
    double at_least = layout.bias;
    for (size_t role = 1; role < layout.slots.size(); ++role) {
      const Layout::Slot& slot = layout.slots[role];
      at_least += !slot.trouble.ok() ? kUndone : slot.placed && !slot.kept;
    }
    if (at_least >= least - 1e-9) continue;
    Outcome outcome = Sequence(problem, layout, abilities);
    const double cost = kUndone * outcome.undone.size() + outcome.moves.size() + layout.bias;
    if (cost < least - 1e-9)
      least = cost, best = std::move(outcome), anchors = FarAnchors(layout, abilities);
  }
  best.undone.merge(anchors);
  return best;
}

/// The bodies that would still have to be moved after `moves`.
std::map<int, Check> Undone(Problem problem, const std::vector<Move>& moves) {
  for (const Move& move : moves) problem.start[move.object] = move.goal;
  Abilities abilities(problem, nullptr);
  Outcome rest = Best(problem, abilities);
  for (const Move& move : rest.moves) {
    if (move.reference >= 0) rest.undone[move.object] = {Verdict::kUnmet, {move.reference}};
  }
  return rest.undone;
}

}  // namespace

Solution Improvise(const Problem& problem, const Executor& executor, double deadline_s) {
  const Deadline deadline(deadline_s);
  Abilities abilities(problem, executor.robot);
  if (!executor.robot) return {Best(problem, abilities), {}, 1};
  Rehearsal rehearsal(problem, *executor.robot, executor.cloud, executor.settings,
                      executor.threads);
  for (int round = 1;; ++round) {
    Solution solution{Best(problem, abilities), {}, round};
    std::vector<Failure> failures;
    solution.motions = rehearsal.Try(solution.outcome.moves, failures);
    if (failures.empty()) return solution;
    const bool finally = round >= kMostRounds || deadline.passed();
    for (Failure& failure : failures) abilities.Learn(std::move(failure), finally);
  }
}

Solution TeachAndImprovise(const Problem& problem, const Lore& lore, const SearchSettings& settings,
                           const Executor& executor) {
  Solution solution;
  // Its objective always finds something to gain, so it would never leave a finished task alone.
  if (Undone(problem, {}).empty()) return solution;
  TreeSearch search(problem, lore, settings);
  solution.iterations = search.Grow();
  std::vector<Move>& moves = solution.outcome.moves = search.Recommend();
  std::vector<Failure> failures;
  if (executor.robot) {
    Rehearsal rehearsal(problem, *executor.robot, executor.cloud, executor.settings,
                        executor.threads);
    for (int round = 1;; ++round, moves = search.Recommend()) {
      solution.motions = rehearsal.Try(moves, failures);
      size_t good = 0;
      while (good < moves.size() && solution.motions[good]->check.ok()) ++good;
      if (good == moves.size() || round == 4 * kMostRounds) {
        moves.resize(good), solution.motions.resize(good);
        break;
      }
      search.Forbid(good);
    }
  }
  solution.value = search.value();
  solution.outcome.undone = Undone(problem, moves);
  for (const Failure& failure : failures) {
    const auto undone = solution.outcome.undone.find(failure.move.object);
    if (undone != solution.outcome.undone.end()) undone->second = failure.check;
  }
  return solution;
}

}  // namespace pyctrl
