#pragma once

#include "operators/score.hpp"

namespace pyctrl::operators {

enum class Depth { kPrune, kQuick, kThorough };

/// The best ordered list of operators for one head that local search reaches from `start`.
std::vector<Operator> Improve(const Log& log, const Cases& cases, const Costs& costs, int variables,
                              const std::vector<Operator>& start, Depth depth, Budget& budget);

}  // namespace pyctrl::operators
