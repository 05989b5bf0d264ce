#pragma once

// What there is to explain: for one head, every occasion on which it could have come to hold.

#include "operators/clause.hpp"

namespace pyctrl::operators {

struct Case {
  uint32_t step = 0;
  float weight = 1;  // How often it was seen.
  float stride = 1;  // One in so many of its kind was kept.
  Binding binding{};
  bool changed = false;
};

struct Cases {
  Literal head;
  std::vector<Case> all;

  bool thinned() const {
    return std::any_of(all.begin(), all.end(), [](const Case& one) { return one.stride > 1; });
  }
  /// Lets each case stand for those that were left out. That makes chances right, but overstates
  /// the evidence for them.
  void Reweigh() {
    for (Case& one : all) one.weight *= one.stride, one.stride = 1;
  }
};

/// The literals that ever came to hold. p(x, x) and p(x, y) are different heads.
std::vector<Literal> Heads(const Log& log);

/// Of a kind of case that has more than `most`, a sample is kept.
Cases CasesOf(const Log& log, const Literal& head, bool idle_steps, size_t most);

/// Counts one head's probabilities on the whole log, as far down the list as the budget goes.
void Recount(const Log& log, std::vector<Operator>& list, Budget& budget);

}  // namespace pyctrl::operators
