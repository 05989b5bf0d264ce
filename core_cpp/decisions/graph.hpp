#pragma once

#include <deque>
#include <unordered_map>

#include "decisions/decide.hpp"

namespace pyctrl::decisions {

/// The states that were looked at, and the best policy among them, by value iteration.
class Graph {
 public:
  static constexpr int kDisorder = 0, kStart = 1;

  struct Arc {
    int to;
    double probability;
  };
  struct Edge {
    int action;
    double reward;
    std::vector<Arc> arcs;  // Likeliest first.
  };
  struct Node {
    const State* state;
    int depth;
    bool goal;
    std::vector<Edge> edges = {};
    int steps = -1;         // Estimated, to the goal, for a node without edges. Negative: never.
    bool expanded = false;  // It has all its edges.
    bool routed = false;    // Its edges can lead to the goal.
    bool searched = false;
  };

  Graph(const Dynamics& dynamics, int max_outcomes);

  int Find(const State& state) const;  // Negative if it is not there.
  void Connect(int node, int action);
  void Expand(int node);

  /// If `wary`, it takes only edges that may land on a route, and trusts estimates less.
  void Solve(bool wary);
  Decision Best() const;

  /// How likely the policy is to come to each node, summed over the steps.
  std::vector<double> Traffic() const;
  double chance(int node) const { return worths_[node].chance; }

  std::deque<Node> nodes;
  long arcs = 0;
  bool whole = true;  // No outcomes were sampled.

 private:
  struct Worth {
    double utility = 0, reward = 0, chance = 0;
  };

  int Add(const State& state, int depth);
  Worth Guess(const Node& node, int left, bool wary) const;
  const Edge* Policy(int node, int left) const;

  const Dynamics& dynamics_;
  const int max_outcomes_;
  std::unordered_map<State, int, StateHash> numbers_;
  std::vector<Worth> worths_;
  std::vector<std::vector<int>> policy_;  // By steps left, less one. The last holds from there on.
};

}  // namespace pyctrl::decisions
