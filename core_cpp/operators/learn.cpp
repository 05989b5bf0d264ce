#include "operators/learn.hpp"

#include "operators/improve.hpp"
#include "operators/published.hpp"

namespace pyctrl::operators {
namespace {

/// The budget of one pass over all heads.
double Steps(const Log& log, const Settings& settings) {
  constexpr double kMost = 2e9, kEach = 1.5e6;
  const double wanted = settings.published ? kMost : kEach * (log.steps.size() + 20);
  return settings.effort * std::min(wanted, kMost);
}

size_t MostCases(size_t heads) { return std::clamp<size_t>(1'000'000 / heads, 2'000, 40'000); }

/// Costs keep operators short, so this only has to leave room.
int Room(const Log& log) {
  int widest = 0;
  for (const Predicate& predicate : log.predicates) widest = std::max(widest, predicate.arity);
  return std::clamp(widest + 3, 5, kMaxVariables);
}

/// A list that was learned on a sample gets the whole log's probabilities, and loses the
/// operators that told only of the sampling.
void Correct(const Log& log, Cases& cases, const Costs& costs, int variables,
             std::vector<Operator>& list) {
  const int64_t steps = 2000 * cases.all.size();
  Budget to_prune{steps}, to_count{steps / 2};
  cases.Reweigh();
  list = Improve(log, cases, costs, variables, list, Depth::kPrune, to_prune);
  Recount(log, list, to_count);
}

}  // namespace

std::vector<Operator> Learn(const Log& log, const Settings& settings) {
  const std::vector<Literal> heads = Heads(log);
  const int variables =
      std::min(settings.variables ? settings.variables : Room(log), kMaxVariables);
  std::vector<std::vector<Operator>> lists(heads.size());
  // The effects of one action tend to have the same conditions. So the second pass gets more
  // cheaply those that the first found for other heads.
  Conditions shared;
  for (int pass = settings.published; pass < 2; ++pass) {
    double left = Steps(log, settings);
    for (size_t h = 0; h < heads.size(); ++h) {
      Cases cases = CasesOf(log, heads[h], settings.outside_events, MostCases(heads.size()));
      const int64_t share = std::min(left, 2 * left / (heads.size() - h + 1));
      Budget budget{share};
      if (settings.published) {
        cases.Reweigh();
        lists[h] = Published(log, cases, settings, budget);
      } else {
        const Costs costs(log, cases, settings, shared);
        lists[h] = Improve(log, cases, costs, variables, lists[h],
                           pass ? Depth::kThorough : Depth::kQuick, budget);
        if (pass && cases.thinned()) Correct(log, cases, costs, variables, lists[h]);
      }
      left -= share - std::max<int64_t>(budget.left, 0);
    }
    for (const auto& list : lists) {
      for (const Operator& one : list) NoteConditions(log, one, shared);
    }
  }
  std::vector<Operator> operators;
  for (const auto& list : lists) operators.insert(operators.end(), list.begin(), list.end());
  return operators;
}

}  // namespace pyctrl::operators
