#include "decisions/decide.hpp"

#include <optional>

#include "decisions/graph.hpp"

namespace pyctrl::decisions {
namespace {

constexpr int kMaxOutcomes = 256;
constexpr double kListing = 0.12, kSolving = 0.8;  // Parts of the budget.

/// Lists every state within the horizon, if there are few enough.
std::optional<Decision> Exactly(const Dynamics& dynamics) {
  const int horizon = dynamics.task.horizon;
  Graph graph(dynamics, kMaxOutcomes);
  for (size_t i = Graph::kStart; i < graph.nodes.size(); ++i) {
    if (graph.nodes[i].goal || graph.nodes[i].depth >= horizon) continue;
    graph.Expand(i);
    const double sweep = graph.arcs + 3.0 * graph.nodes.size();
    if (!graph.whole || dynamics.budget.used() > kListing ||
        dynamics.budget.share(sweep * horizon) > kSolving) {
      return std::nullopt;
    }
  }
  graph.Solve(false);
  Decision decision = graph.Best();
  decision.exact = true;
  return decision;
}

}  // namespace

Decision Decide(const Task& task, const std::vector<int>& hint, Budget budget, std::uint64_t seed) {
  const Dynamics dynamics(task, budget, seed);
  if (dynamics.AtGoal(task.start)) return {{}, 0, 1, true};
  if (task.horizon == 0 || (task.goal.empty() && task.rewards.empty())) return {{}, 0, 0, true};
  if (const std::optional<Decision> decision = Exactly(dynamics)) return *decision;
  return task.goal.empty() ? SeekReward(dynamics) : SeekGoal(dynamics, hint);
}

}  // namespace pyctrl::decisions
