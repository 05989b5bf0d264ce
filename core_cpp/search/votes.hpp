#pragma once

#include "search/problem.hpp"

namespace pyctrl {

struct Vote {
  Stance goal;
  double probability = 0.0;
};

/// Where a template would put its object, given where its reference is now.
std::vector<Vote> CastVotes(const Problem& problem, const State& state, const Template& action);

}  // namespace pyctrl
