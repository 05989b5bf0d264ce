#pragma once

#include "search/layout.hpp"

namespace pyctrl {

/// The moves that lead to a layout: supports first, and otherwise as shown. What is in the way is
/// set aside. What cannot be done is left out from the start, so that nothing is cleared for it.
Outcome Sequence(const Problem& problem, const Layout& layout, Abilities& abilities);

}  // namespace pyctrl
