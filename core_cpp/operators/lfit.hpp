#pragma once

// Candidate operators by specialisation (Martínez 5.2.1, after Ribeiro and Inoue's LFIT).

#include "operators/score.hpp"

namespace pyctrl::operators {

using Bits = std::vector<uint64_t>;

struct Candidate {
  Operator one;
  Bits changes;              // Which of the changes it covers.
  double covered = 0;        // Their weight.
  std::vector<int> parents;  // In the subsumption tree: the candidates with one literal less.
};

struct Candidates {
  std::vector<Candidate> all;
  double changes = 0;  // The weight of all.
  double experiences = 0;
};

/// The minimal bodies that cover no relational state in which the head never came to hold, and
/// the more general ones that lead to them.
Candidates Lfit(const Log& log, const Cases& cases, const Settings& settings, Budget& budget);

}  // namespace pyctrl::operators
