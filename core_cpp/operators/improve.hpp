#pragma once

#include "operators/score.hpp"

namespace pyctrl::operators {

/// The best ordered list of operators for one head that local search reaches from `start`.
std::vector<Operator> Improve(const Log& log, const Cases& cases, const Costs& costs, int variables,
                              const std::vector<Operator>& start, bool thorough, Budget& budget);

}  // namespace pyctrl::operators
