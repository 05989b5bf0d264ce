// Grows a policy around a route to the goal: more routes from where it may stray, and every
// action where it runs a risk.

#include <memory>

#include "decisions/graph.hpp"
#include "decisions/routes.hpp"

namespace pyctrl::decisions {
namespace {

constexpr int kOutcomes = 32;
constexpr int kToll = 20;  // In steps, as is what a certain dead end costs:
constexpr double kCaution = 100;
constexpr double kRare = 1e-4;  // States that are less likely keep their estimates.

std::vector<int> ActionsOf(const Route& route) {
  std::vector<int> actions;
  for (const auto& [action, state] : route.steps) actions.push_back(action);
  return actions;
}

class Seeker {
 public:
  explicit Seeker(const Dynamics& dynamics)
      : dynamics_(dynamics),
        budget_(dynamics.budget),
        tolls_(dynamics.task.actions.size()),
        relaxation_(dynamics, tolls_),
        graph_(dynamics, kOutcomes) {}

  Decision Run(const std::vector<int>& hint) {
    const Route route = FirstRoute(hint);
    if (!route.found) {
      graph_.Solve(true);
      Decision none = graph_.Best();
      none.exact = route.exhausted && dynamics_.task.rewards.empty();
      return none;
    }
    Lay(Graph::kStart, route);
    LaySaferRoutes(route);
    while (budget_.used() < 1 && Grow()) continue;
    graph_.Solve(true);
    return graph_.Best();
  }

 private:
  /// Any route, then shorter ones by searches that are less and less greedy.
  Route FirstRoute(const std::vector<int>& hint) {
    const State& start = dynamics_.task.start;
    const auto at_goal = [&](const State& state) { return dynamics_.AtGoal(state); };
    Route best = Shortened(dynamics_, hint);
    const auto take = [&](Route route) {
      if (!route.found) return;
      Route shorter = Shortened(dynamics_, ActionsOf(route));
      best = std::move(shorter.found && shorter.cost < route.cost ? shorter : route);
    };
    if (!best.found) take(best = FindRoute(dynamics_, relaxation_, start, at_goal, {5, 1}));
    for (const double greed : {3.0, 1.5, 1.0}) {
      if (!best.found) break;
      const double until = std::min(budget_.used() + 0.12, 0.55);
      take(FindRoute(dynamics_, relaxation_, start, at_goal, {greed, 2, best.cost - 1e-6, until}));
    }
    return best;
  }

  /// Puts a toll on the actions of a route that may end in a dead end. False if there is no new
  /// one.
  bool Shun(const Route& route) {
    bool any = false;
    int node = Graph::kStart;
    for (const auto& [action, state] : route.steps) {
      for (const Graph::Edge& edge : graph_.nodes[node].edges) {
        if (edge.action != action || action == kWait || tolls_[action] > 0) continue;
        for (const Graph::Arc& arc : edge.arcs) {
          const Graph::Node& to = graph_.nodes[arc.to];
          if (!to.routed && to.steps == kNever) tolls_[action] = kToll, any = true;
        }
      }
      node = graph_.Find(state);
    }
    return any;
  }

  void LaySaferRoutes(Route route) {
    const auto at_goal = [&](const State& state) { return dynamics_.AtGoal(state); };
    while (budget_.used() < 0.8 && Shun(route)) {
      auto cautious = std::make_unique<Relaxation>(dynamics_, tolls_);
      RouteSearch search;
      search.caution = kCaution, search.until = budget_.used() + 0.15;
      route = FindRoute(dynamics_, *cautious, dynamics_.task.start, at_goal, search);
      if (route.found) cautious_ = std::move(cautious), Lay(Graph::kStart, route);
    }
  }

  void Lay(int node, const Route& route) {
    for (const auto& [action, state] : route.steps) {
      graph_.Connect(node, action);
      graph_.nodes[node].routed = true;
      node = graph_.Find(state);
    }
    Estimate();
  }

  /// A state for which there is no time is taken to be far off.
  void Estimate() {
    for (; estimated_ < graph_.nodes.size(); ++estimated_) {
      Graph::Node& node = graph_.nodes[estimated_];
      if (node.routed) continue;
      node.steps = budget_.used() < 1.2 ? relaxation_.Steps(*node.state) : dynamics_.task.horizon;
    }
  }

  void Search(int number) {
    Graph::Node& node = graph_.nodes[number];
    const auto on_route = [&](const State& state) {
      const int found = graph_.Find(state);
      return found < 0 ? dynamics_.AtGoal(state) : graph_.nodes[found].routed;
    };
    RouteSearch search;
    search.caution = cautious_ ? kCaution : 0, search.until = std::min(budget_.used() + 0.05, 1.0);
    const Route route =
        FindRoute(dynamics_, cautious_ ? *cautious_ : relaxation_, *node.state, on_route, search);
    node.searched = true;
    if (route.exhausted) node.steps = kNever;
    Lay(number, route);
  }

  /// Works on the states that matter most to the best policy. False if none is left.
  bool Grow() {
    const double before = budget_.used();
    graph_.Solve(false);
    const std::vector<double> traffic = graph_.Traffic();
    std::vector<std::pair<double, int>> open;
    for (size_t i = Graph::kStart; i < traffic.size(); ++i) {
      const Graph::Node& node = graph_.nodes[i];
      double weight = traffic[i];
      if (node.routed) {
        weight *= node.expanded ? 0 : 1 - graph_.chance(i);
      } else if (node.searched || node.steps == kNever) {
        weight = 0;
      }
      if (weight > kRare) open.emplace_back(-weight, i);
    }
    std::sort(open.begin(), open.end());
    const double until = std::min(1.0, budget_.used() + 3 * (budget_.used() - before));
    for (const auto& [weight, i] : open) {
      graph_.nodes[i].routed ? (graph_.Expand(i), Estimate()) : Search(i);
      if (budget_.used() > until) break;
    }
    return !open.empty();
  }

  const Dynamics& dynamics_;
  Budget& budget_;
  std::vector<int> tolls_;
  Relaxation relaxation_;
  std::unique_ptr<Relaxation> cautious_;
  Graph graph_;
  size_t estimated_ = Graph::kStart;
};

}  // namespace

Decision SeekGoal(const Dynamics& dynamics, const std::vector<int>& hint) {
  return Seeker(dynamics).Run(hint);
}

}  // namespace pyctrl::decisions
