#pragma once

#include "motion/move_planner.hpp"
#include "search/tree_search.hpp"

namespace pyctrl {

struct Solution {
  SearchResult search;
  std::vector<Motion> motions;  // One for each move, if there is a robot.
};

/// Searches, checks the best plan along the arm's trajectories, and searches again without what
/// failed (Welschehold et al., IV-C.3). With no robot, it checks the objects alone.
Solution Solve(const Problem& problem, const SearchSettings& settings, const Robot* robot,
               const MotionSettings& motion_settings);

}  // namespace pyctrl
