#pragma once

// The search for the one operator that adds most to a list.

#include <optional>

#include "operators/covers.hpp"
#include "operators/score.hpp"
#include "operators/tally.hpp"

namespace pyctrl::operators {

/// All that the search for one head's operators works with.
struct Subject {
  const Log& log;
  const Cases& cases;
  const Costs& costs;
  Covers& covers;
  Tally& tally;
  Budget& budget;
};

/// An ordered list of operators, with the cases that each decides.
class List {
 public:
  List(const Subject& subject, std::vector<Rule> rules);

  const std::vector<Rule>& rules() const { return rules_; }
  const Cells& cells() const { return *cells_; }
  int group(uint32_t index) const { return groups_[index]; }
  std::vector<double> Covered(const Rule& rule) const;
  /// What a clause costs less as a special case of one in the list.
  double Saved(const Clause& clause) const;

 private:
  const Subject* subject_;
  std::vector<Rule> rules_;
  std::vector<uint8_t> groups_;  // By case: its place among the cells' counts.
  std::vector<Clause> working_;  // The clauses that explain some change.
  std::optional<Cells> cells_;
};

struct Breadth {
  size_t beam;
  size_t cases;  // Drawn from each group to choose the literals that are then tried on all.
  size_t links;  // Literals that bring a variable, and are judged together with the next literal.
  bool exceptions;  // Allows them, and also what picks objects out by fixed facts alone.
};

struct Growth {
  Rule rule;
  int place = 0;
  double gain = 0;
};

/// A beam search that specialises `starts`. Nothing if no operator gains more than `least`.
std::optional<Growth> Grow(const Subject& subject, const List& list,
                           const std::vector<Clause>& starts, const Breadth& breadth, double least);

}  // namespace pyctrl::operators
