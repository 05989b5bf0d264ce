#pragma once

// Planning operators from a log of transitions (Martínez, chapter 5).

#include "operators/score.hpp"

namespace pyctrl::operators {

/// Of the operators with one head, the first that covers an atom decides.
std::vector<Operator> Learn(const Log& log, const Settings& settings);

}  // namespace pyctrl::operators
