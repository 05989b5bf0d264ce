#pragma once

// What there is to explain: for one head, every occasion on which it could have come to hold.

#include "operators/clause.hpp"

namespace pyctrl::operators {

struct Case {
  uint32_t step = 0;
  float weight = 1;  // How many occasions it stands for.
  Binding binding{};
  bool changed = false;
};

struct Cases {
  Literal head;
  std::vector<Case> all;
  /// 1 if no case was left out. Otherwise weights overstate the evidence by about this factor.
  double overstated = 1;
};

/// The literals that ever came to hold. p(x, x) and p(x, y) are different heads.
std::vector<Literal> Heads(const Log& log);

/// Of a kind of case that has more than `most`, a weighted sample is kept.
Cases CasesOf(const Log& log, const Literal& head, bool idle_steps, size_t most);

}  // namespace pyctrl::operators
