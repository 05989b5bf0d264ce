#include "decisions/graph.hpp"

#include <cmath>

namespace pyctrl::decisions {
namespace {

constexpr double kHaste = 0.999;  // Without rewards, a step weighs as a thousandth of the chance.
constexpr double kTrust = 0.9;    // In a state from which no route has been sought.

}  // namespace

Graph::Graph(const Dynamics& dynamics, int max_outcomes)
    : dynamics_(dynamics), max_outcomes_(max_outcomes) {
  nodes.push_back({nullptr, 0, false});
  Add(dynamics.task.start, 0);
}

int Graph::Find(const State& state) const {
  const auto at = numbers_.find(state);
  return at == numbers_.end() ? -1 : at->second;
}

int Graph::Add(const State& state, int depth) {
  const auto [at, added] = numbers_.try_emplace(state, nodes.size());
  if (added) {
    nodes.push_back({&at->first, depth, dynamics_.AtGoal(state)});
    nodes.back().routed = nodes.back().goal;
  }
  dynamics_.budget.Spend(added ? 80 : 20);
  return at->second;
}

void Graph::Connect(int number, int action) {
  Node& node = nodes[number];
  for (const Edge& edge : node.edges) {
    if (edge.action == action) return;
  }
  Effects events, effects;
  std::vector<Successor> successors;
  dynamics_.Events(*node.state, events), dynamics_.Apply(*node.state, action, events, effects);
  whole &= dynamics_.Successors(*node.state, effects, max_outcomes_, successors);
  Edge edge{action, 0, {}};
  for (const auto& [next, probability] : successors) {
    edge.reward += probability * dynamics_.Earned(action, next);
    const bool disorder = dynamics_.OutOfOrder(*node.state, next);
    edge.arcs.push_back({disorder ? kDisorder : Add(next, node.depth + 1), probability});
  }
  arcs += successors.size();
  node.edges.push_back(std::move(edge));
}

void Graph::Expand(int node) {
  Effects events;
  dynamics_.Events(*nodes[node].state, events);
  for (const int action : dynamics_.Choices(*nodes[node].state, events)) Connect(node, action);
  nodes[node].expanded = true;
}

Graph::Worth Graph::Guess(const Node& node, int left, bool wary) const {
  if (!node.state) return {-dynamics_.stake(), 0, 0};
  if (node.goal) return {dynamics_.stake(), 0, 1};
  const bool hopeful = node.steps >= 0 && left > 0 && node.steps <= 2 * left;
  const double prize = !hopeful ? 0 : dynamics_.stake() * (wary ? kTrust : 1);
  if (dynamics_.task.rewards.empty()) {
    return {hopeful ? prize * std::pow(kHaste, node.steps) : 0, 0, 1.0 * hopeful};
  }
  const double reward =
      dynamics_.Earned(kWait, *node.state) * (hopeful ? std::min(node.steps, left) : left);
  return {prize + reward, reward, 1.0 * hopeful};
}

void Graph::Solve(bool wary) {
  const bool paid = !dynamics_.task.rewards.empty();
  const double haste = paid ? 1 : kHaste, tie = 1e-13 * dynamics_.stake();
  worths_.clear(), policy_.clear();
  for (const Node& node : nodes) worths_.push_back(Guess(node, 0, wary));
  std::vector<Worth> later;
  int longest = 0;
  for (const Node& node : nodes) longest = std::max(longest, node.steps);
  for (int left = 1; left <= dynamics_.task.horizon; ++left) {
    later = worths_;
    std::vector<int>& policy = policy_.emplace_back(nodes.size(), -1);
    double moved = 0;
    int i = -1;
    for (const Node& node : nodes) {
      Worth& best = worths_[++i];
      best = node.edges.empty() ? Guess(node, left, wary) : Worth{};
      for (size_t e = 0; e < node.edges.size(); ++e) {
        const Edge& edge = node.edges[e];
        Worth worth{edge.reward, edge.reward, 0};
        bool allowed = !wary || !node.routed;
        for (const auto& [to, probability] : edge.arcs) {
          worth.utility += probability * haste * later[to].utility;
          worth.reward += probability * later[to].reward;
          worth.chance += probability * later[to].chance;
          allowed = allowed || (to != i && nodes[to].routed);
        }
        const bool better =
            policy[i] >= 0 ? worth.utility > best.utility + tie : paid || worth.utility > 0;
        if (allowed && better) best = worth, policy[i] = e;
      }
      moved = std::max(moved,
                       std::abs(best.utility - later[i].utility) / std::max(best.utility, 1e-300));
    }
    dynamics_.budget.Spend(arcs + 3 * nodes.size());
    if (!paid && moved < 1e-10 && left > longest) break;
  }
}

const Graph::Edge* Graph::Policy(int node, int left) const {
  const int edge = policy_[std::min<int>(left, policy_.size()) - 1][node];
  return edge < 0 ? nullptr : &nodes[node].edges[edge];
}

Decision Graph::Best() const {
  Decision decision{{}, worths_[kStart].reward, std::min(worths_[kStart].chance, 1.0)};
  std::vector<bool> seen(nodes.size());
  for (int at = kStart, left = dynamics_.task.horizon; left > 0 && Policy(at, left); --left) {
    const Edge& edge = *Policy(at, left);
    decision.actions.push_back(edge.action);
    seen[at] = true;
    // On the way to a goal, the course shows neither mishaps that end it nor tries that repeat.
    const auto onward = std::find_if(edge.arcs.begin(), edge.arcs.end(), [&](const Arc& arc) {
      const Node& to = nodes[arc.to];
      return !seen[arc.to] && chance(arc.to) > 0 && (to.goal || !to.edges.empty());
    });
    at = (onward == edge.arcs.end() ? edge.arcs.begin() : onward)->to;
  }
  return decision;
}

std::vector<double> Graph::Traffic() const {
  std::vector<double> now(nodes.size()), next(nodes.size()), sums(nodes.size());
  now[kStart] = 1;
  for (int left = dynamics_.task.horizon; left > 0; --left) {
    bool moving = false;
    for (size_t i = 0; i < now.size(); ++i) {
      sums[i] += now[i];
      const Edge* edge = now[i] > 1e-9 ? Policy(i, left) : nullptr;
      if (!edge) continue;
      for (const Arc& arc : edge->arcs) next[arc.to] += now[i] * arc.probability;
      moving = true;
    }
    dynamics_.budget.Spend(now.size());
    if (!moving) break;
    now.swap(next), next.assign(now.size(), 0);
  }
  return sums;
}

}  // namespace pyctrl::decisions
