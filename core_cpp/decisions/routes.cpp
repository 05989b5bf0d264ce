#include "decisions/routes.hpp"

#include <cmath>
#include <deque>
#include <queue>
#include <tuple>
#include <unordered_map>

namespace pyctrl::decisions {
namespace {

constexpr int kOutcomesOfAStep = 32;
constexpr long kMaxEntries = 2'000'000;  // Bounds the memory.
constexpr int kOthers = -2;              // Stands for all the actions that are not helpful.

struct Visit {
  State state;
  int parent, action;
  double cost;
  int steps = 0;  // Estimated.
};

struct Entry {
  double priority, cost;
  long serial;
  int visit, action;
  bool arrival;  // Of the visit itself, which is not yet estimated. Otherwise an action from it.

  bool operator<(const Entry& other) const {
    return std::tie(other.priority, cost, other.serial) < std::tie(priority, other.cost, serial);
  }
};

/// The likeliest outcome that changes anything, since an action that did nothing is tried again.
const Successor* Intended(const State& state, const std::vector<Successor>& successors) {
  for (const Successor& successor : successors) {
    if (successor.state != state) return &successor;
  }
  return nullptr;
}

double Cost(const State& state, const std::vector<Successor>& successors, const Successor& hoped) {
  double stays = 0;
  for (const Successor& successor : successors) {
    if (successor.state == state) stays = successor.probability;
  }
  return 1 / std::max(1 - stays, 0.02) +
         2 * std::log2(Intended(state, successors)->probability / hoped.probability);
}

double Risk(const Dynamics& dynamics, Relaxation& relaxation, const State& state,
            const std::vector<Successor>& successors) {
  double risk = 0;
  for (const auto& [next, probability] : successors) {
    if (successors.size() == 1 || next == state || probability < 0.005) continue;
    if (dynamics.OutOfOrder(state, next) || relaxation.Steps(next) == kNever) risk += probability;
  }
  return risk;
}

Route Follow(const Dynamics& dynamics, const std::vector<int>& actions) {
  Route route;
  State state = dynamics.task.start;
  Effects events, effects;
  std::vector<Successor> successors;
  for (const int action : actions) {
    dynamics.Events(state, events), dynamics.Apply(state, action, events, effects);
    if (effects.idle && events.changes.empty()) continue;
    dynamics.Successors(state, effects, kOutcomesOfAStep, successors);
    const Successor* next = Intended(state, successors);
    if (!next || dynamics.OutOfOrder(state, next->state)) continue;
    route.cost += Cost(state, successors, *next);
    route.steps.emplace_back(action, state = next->state);
    if ((route.found = dynamics.AtGoal(state))) break;
  }
  return route;
}

}  // namespace

Route FindRoute(const Dynamics& dynamics, Relaxation& relaxation, const State& start,
                const std::function<bool(const State&)>& arrived, const RouteSearch& search) {
  std::deque<Visit> visits{{start, -1, kWait, 0}};
  std::unordered_map<State, double, StateHash> cheapest{{start, 0}};
  std::priority_queue<Entry> open;
  long serial = 0;
  const auto push = [&](int visit, int action, bool arrival, double cost, double steps) {
    open.push({cost + search.greed * steps, cost, serial++, visit, action, arrival});
    dynamics.budget.Spend(20);
  };
  push(0, kWait, true, 0, 0);
  Route route;
  Effects events, effects;
  std::vector<Successor> successors;
  bool whole = true;
  // Until something is known, the clock must not leave the first state unseen.
  while (!open.empty() && serial < kMaxEntries &&
         (serial == 1 || dynamics.budget.used() < search.until)) {
    const Entry entry = open.top();
    open.pop();
    Visit& visit = visits[entry.visit];
    if (visit.cost > cheapest[visit.state]) continue;
    if (entry.arrival && arrived(visit.state)) {
      route.found = true, route.cost = visit.cost;
      for (const Visit* v = &visit; v->parent >= 0; v = &visits[v->parent]) {
        route.steps.emplace(route.steps.begin(), v->action, v->state);
      }
      return route;
    }
    if (entry.arrival) {
      visit.steps = relaxation.Steps(visit.state);
      if (visit.steps == kNever || visit.cost + visit.steps >= search.below) continue;
      for (const int action : relaxation.Helpful(visit.state)) {
        push(entry.visit, action, false, visit.cost + 1, visit.steps - search.hope);
      }
      push(entry.visit, kOthers, false, visit.cost + 1, visit.steps + 1);
      continue;
    }
    dynamics.Events(visit.state, events);
    if (entry.action == kOthers) {
      for (const int action : dynamics.Choices(visit.state, events)) {
        push(entry.visit, action, false, visit.cost + 1, visit.steps + 1);
      }
      continue;
    }
    dynamics.Apply(visit.state, entry.action, events, effects);
    whole &= dynamics.Successors(visit.state, effects, kOutcomesOfAStep, successors);
    const double risk =
        search.caution > 0 ? Risk(dynamics, relaxation, visit.state, successors) : 0;
    for (const Successor& next : successors) {
      if (next.state == visit.state || dynamics.OutOfOrder(visit.state, next.state)) continue;
      const double cost = visit.cost + Cost(visit.state, successors, next) + search.caution * risk;
      const auto [known, added] = cheapest.try_emplace(next.state, cost);
      const bool reopen = search.below < RouteSearch().below && cost < known->second - 1e-9;
      if (cost >= search.below || !(added || reopen)) continue;
      known->second = cost;
      visits.push_back({next.state, entry.visit, entry.action, cost});
      push(visits.size() - 1, kWait, true, cost,
           (entry.priority - entry.cost) / search.greed - 1e-6);
    }
  }
  route.exhausted = open.empty() && whole;
  return route;
}

Route Shortened(const Dynamics& dynamics, std::vector<int> actions) {
  Route best = Follow(dynamics, actions);
  for (size_t skip = 0; best.found && skip < best.steps.size() && dynamics.budget.used() < 1;) {
    actions.clear();
    for (size_t i = 0; i < best.steps.size(); ++i) {
      if (i != skip) actions.push_back(best.steps[i].first);
    }
    Route route = Follow(dynamics, actions);
    route.found&& route.cost < best.cost ? void(best = std::move(route)) : void(++skip);
  }
  return best;
}

}  // namespace pyctrl::decisions
