#pragma once

#include "search/layout.hpp"

namespace pyctrl {

/// Whole layouts, the likely cheapest first. Each keeps to one way for each group, and is built
/// around what stands right already, or where it was shown, or on a free part of the table.
std::vector<Layout> Propose(const Problem& problem, Abilities& abilities);

}  // namespace pyctrl
