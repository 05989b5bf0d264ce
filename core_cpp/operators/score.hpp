#pragma once

// The score of an ordered list of operators: the log probability of what changed and of what did
// not, with each operator's own probability integrated out, less the cost of writing the list down.

#include <map>
#include <set>

#include "operators/cases.hpp"

namespace pyctrl::operators {

struct Settings {
  bool published = false;
  int variables = 0;  // The most in one operator. 0: chosen from the log.
  bool outside_events = true;
  double penalty = 1;                                // Scales what a literal costs.
  double effort = 1;                                 // Scales the budget.
  double alpha = 0.02, epsilon = 0.1, delta = 0.05;  // These five are the published method's.
  int kappa = 500;
  bool tree = true;
};

/// For each condition on an action's arguments, the heads whose operators have it.
using Conditions = std::map<uint64_t, std::set<uint64_t>>;

void NoteConditions(const Log& log, const Operator& one, Conditions& conditions);

/// What clauses cost, in nats.
class Costs {
 public:
  Costs(const Log& log, const Cases& cases, const Settings& settings, const Conditions& shared);

  double Of(const Clause& clause) const;
  /// No clause that holds these literals and more costs less.
  double Least(const Clause& clause) const;
  /// What the clause costs less beside `wider`, if it is a special case of that.
  double Saved(const Clause& clause, const Clause& wider) const;
  /// Whether the clause may stand in a model. Others may still lead to one that can.
  bool Allows(const Clause& clause) const;
  /// Whether it picks an object out by fixed facts alone.
  bool HasLandmark(const Clause& clause) const;
  const Literal* Action(const Clause& clause) const;
  bool outside_events() const { return outside_events_; }

 private:
  const Log& log_;
  const Literal head_;
  const Conditions& shared_;
  const bool outside_events_;
  const double literal_;
};

/// The cases that each operator of a list decides, and last those that none does.
/// Counts come in pairs: at 2 * cell the cases that stayed, and next those that changed.
class Cells {
 public:
  struct Insertion {
    double gain = -1e300;  // Before the new operator's own cost.
    int place = 0;
  };

  /// `costs` has the operators' costs.
  Cells(std::vector<double> counts, std::vector<double> costs, const Costs& prices);

  double score() const;
  const std::vector<double>& counts() const { return counts_; }
  /// The best place for an operator that covers so many cases of each cell.
  /// Unless it may be an exception, it has to make them likelier to change.
  Insertion Insert(const double* covered, bool exception) const;
  /// What an operator could gain that covered only the best part of them.
  double Hope(const double* covered, bool exception) const;

 private:
  double Value(size_t cell, double stayed, double changed) const;

  std::vector<double> counts_, costs_, values_;
  bool outside_events_;
};

constexpr size_t kMaxOperators = 32;  // For one head.

}  // namespace pyctrl::operators
