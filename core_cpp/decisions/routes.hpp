#pragma once

#include <functional>

#include "decisions/relaxation.hpp"

namespace pyctrl::decisions {

/// One way that things may go: each action with the state that it is hoped to give.
struct Route {
  std::vector<std::pair<int, State>> steps;
  double cost = 0;  // A step costs one, and more if its outcome is not the likeliest.
  bool found = false;
  bool exhausted = false;  // Every state was tried.
};

struct RouteSearch {
  double greed = 3;     // The weight of the estimate.
  double hope = 1;      // By how much a helpful action is taken to lower it, until it is tried.
  double below = 1e18;  // The cost to beat.
  double until = 1;     // The part of the budget at which to give up.
  double caution = 0;   // The cost of a certain dead end. With none, risks are not looked for.
};

/// Weighted A* that estimates a state only when its turn comes.
Route FindRoute(const Dynamics& dynamics, Relaxation& relaxation, const State& start,
                const std::function<bool(const State&)>& arrived, const RouteSearch& search);

/// Follows the actions to the goal, if their likeliest outcomes lead there, less those not needed.
Route Shortened(const Dynamics& dynamics, std::vector<int> actions);

}  // namespace pyctrl::decisions
