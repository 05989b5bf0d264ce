#pragma once

#include "decisions/dynamics.hpp"

namespace pyctrl::decisions {

struct Decision {
  std::vector<int> actions;  // The likeliest course. Empty if there is nothing to be done.
  double reward = 0;         // Expected.
  double chance = 0;         // Of the goal.
  bool exact = false;
};

/// `hint` is a course that may still lead to the goal, such as the rest of the last decision's.
Decision Decide(const Task& task, const std::vector<int>& hint, Budget budget, std::uint64_t seed);

/// For tasks with too many states to list.
Decision SeekGoal(const Dynamics& dynamics, const std::vector<int>& hint);
Decision SeekReward(const Dynamics& dynamics);

}  // namespace pyctrl::decisions
