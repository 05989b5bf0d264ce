#include "operators/published.hpp"

#include <cmath>
#include <optional>
#include <unordered_set>

#include "operators/lfit.hpp"

namespace pyctrl::operators {
namespace {

// Eq. 2.4 gives a change that no operator covers no chance at all, and so cannot rank the sets
// that miss any.
constexpr double kUncovered = 1e-6;
constexpr int kMostJoins = 200;  // Rounds of algorithm 8, which may be stopped at any time.

struct Set {
  std::vector<int> members;
  double score = 0, heuristic = 0;
};

class Selection {
 public:
  Selection(const Log& log, const Candidates& candidates, const Settings& settings, Budget& budget)
      : candidates_(candidates), settings_(settings), budget_(budget) {
    const double confidence =
        1 - std::exp(-2 * settings.epsilon * settings.epsilon * log.transitions);
    for (const Candidate& candidate : candidates.all) {
      const Operator& one = candidate.one;
      const int atoms = std::count_if(one.body.begin(), one.body.end(), [&](const Literal& l) {
        return log.predicates[l.predicate].kind != Kind::kAction;
      });
      // Of two that score alike, the one without an action subsumes the other.
      terms_.push_back(candidate.covered * std::log(one.probability) / candidates.experiences -
                       settings.alpha * atoms / confidence - 1e-9 * one.body.size());
    }
  }

  /// Algorithm 8. The best set so far starts as `known`, or as a greedy one if that is better.
  std::vector<int> Select(const std::vector<int>& input, const std::vector<int>& known) {
    Set best = Greedy(input);
    if (const auto set = Scored(known); set && set->score > best.score) best = *set;
    std::vector<Set> open;
    for (int index : input) open.push_back(*Scored({index}));
    std::unordered_set<uint64_t> analysed;
    for (int round = 0; round < kMostJoins && !budget_.spent(); ++round) {
      std::stable_sort(open.begin(), open.end(),
                       [](const Set& a, const Set& b) { return a.heuristic > b.heuristic; });
      if (settings_.kappa > 0) open.resize(std::min<size_t>(open.size(), settings_.kappa));
      if (open.empty() || open[0].heuristic <= best.score) break;
      const Set first = std::move(open[0]);
      open.erase(open.begin());
      for (size_t i = 0, count = open.size(); i < count && !budget_.spent(); ++i) {
        std::vector<int> members;
        std::set_union(first.members.begin(), first.members.end(), open[i].members.begin(),
                       open[i].members.end(), std::back_inserter(members));
        uint64_t hash = 0;
        for (int member : members) hash = Mix(hash + member);
        budget_.left -= 100;
        if (!analysed.insert(hash).second) continue;
        if (auto joined = Scored(std::move(members))) {
          if (joined->score > best.score) best = *joined;
          open.push_back(std::move(*joined));
        }
      }
    }
    return best.members;
  }

  /// Algorithm 9.
  std::vector<int> SelectByTree() {
    const std::vector<Candidate>& all = candidates_.all;
    std::vector<bool> removed(all.size());
    std::vector<int> best;
    for (bool changed = true; changed;) {
      std::vector<bool> inner(all.size());
      for (size_t i = 0; i < all.size(); ++i) {
        for (int parent : all[i].parents) inner[parent] = inner[parent] || !removed[i];
      }
      std::vector<int> leaves;
      for (size_t i = 0; i < all.size(); ++i) {
        if (!removed[i] && !inner[i]) leaves.push_back(i);
      }
      const std::vector<int> of_leaves = Select(leaves, best);
      std::set<int> wider(of_leaves.begin(), of_leaves.end());
      for (int leaf : of_leaves) wider.insert(all[leaf].parents.begin(), all[leaf].parents.end());
      best = Select({wider.begin(), wider.end()}, of_leaves);
      changed = false;
      for (int leaf : leaves) {
        if (!std::count(best.begin(), best.end(), leaf)) changed = removed[leaf] = true;
      }
    }
    return best;
  }

 private:
  /// Eq. 5.2, and the same with eq. 5.3. Nothing if two operators cover one change.
  std::optional<Set> Scored(std::vector<int> members) {
    double sum = 0, uncovered = candidates_.changes;
    taken_.assign(candidates_.all[0].changes.size(), 0);
    for (int member : members) {
      const Candidate& candidate = candidates_.all[member];
      for (size_t w = 0; w < taken_.size(); ++w) {
        if (taken_[w] & candidate.changes[w]) return std::nullopt;
        taken_[w] |= candidate.changes[w];
      }
      sum += terms_[member];
      uncovered -= candidate.covered;
    }
    uncovered /= candidates_.experiences;
    return Set{std::move(members), sum + uncovered * std::log(kUncovered),
               sum + uncovered * std::log(1 - settings_.delta)};
  }

  /// Adds the operator that costs least for each change that it covers, while any can be added.
  Set Greedy(std::vector<int> input) {
    const auto worth = [&](int i) { return terms_[i] / candidates_.all[i].covered; };
    std::stable_sort(input.begin(), input.end(), [&](int a, int b) { return worth(a) > worth(b); });
    Set best = *Scored({});
    for (int index : input) {
      std::vector<int> members = best.members;
      members.insert(std::lower_bound(members.begin(), members.end(), index), index);
      if (auto set = Scored(std::move(members)); set && set->score > best.score) best = *set;
    }
    for (int index : input) {
      if (auto set = Scored({index}); set->score > best.score) best = *set;
    }
    return best;
  }

  const Candidates& candidates_;
  const Settings& settings_;
  Budget& budget_;
  std::vector<double> terms_;  // Each candidate's share of the score.
  Bits taken_;
};

}  // namespace

std::vector<Operator> Published(const Log& log, const Cases& cases, const Settings& settings,
                                Budget& budget) {
  Budget part{budget.left / 2};
  budget.left -= part.left;
  const Candidates candidates = Lfit(log, cases, settings, part);
  budget.left += std::max<int64_t>(part.left, 0);
  if (candidates.all.empty()) return {};
  Selection selection(log, candidates, settings, budget);
  std::vector<int> everything(candidates.all.size());
  for (size_t i = 0; i < everything.size(); ++i) everything[i] = i;
  std::vector<Operator> operators;
  for (int index : settings.tree ? selection.SelectByTree() : selection.Select(everything, {})) {
    operators.push_back(candidates.all[index].one);
  }
  return operators;
}

}  // namespace pyctrl::operators
