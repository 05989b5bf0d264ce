#pragma once

// The learner as Martínez 5.2 gives it: LFIT's candidates, then algorithms 8 and 9.

#include "operators/score.hpp"

namespace pyctrl::operators {

std::vector<Operator> Published(const Log& log, const Cases& cases, const Settings& settings,
                                Budget& budget);

}  // namespace pyctrl::operators
