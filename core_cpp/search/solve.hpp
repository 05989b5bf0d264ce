#pragma once

#include "published/tree_search.hpp"
#include "search/rehearsal.hpp"

namespace pyctrl {

/// The arm that must make the moves. With no robot, only the objects are checked.
struct Executor {
  const Robot* robot = nullptr;
  Cloud cloud;
  MotionSettings settings;
  int threads = 1;
};

struct Solution {
  Outcome outcome;
  Rehearsal::Motions motions;  // One for each move, if there is a robot.
  int iterations = 0;
  double value = 0.0;  // Of the published search's root.
};

/// Proposes layouts, orders the moves of the best, checks that plan along the arm's trajectories,
/// and begins again with what failed in mind (Welschehold et al., IV-C.3). Past the deadline, if it
/// is positive, a body that fails is not tried again.
Solution Improvise(const Problem& problem, const Executor& executor, double deadline_s = 0.0);

/// The published search. What it leaves undone is judged by the skill's own relations.
Solution TeachAndImprovise(const Problem& problem, const Lore& lore, const SearchSettings& settings,
                           const Executor& executor);

}  // namespace pyctrl
