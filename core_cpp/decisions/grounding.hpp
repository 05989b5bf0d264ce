#pragma once

#include <optional>

#include "decisions/task.hpp"

namespace pyctrl::decisions {

constexpr int kMaxObjects = 1024, kMaxPredicates = 8192;  // With 8 terms, an atom fits 128 bits.

/// A truth, a predicate, then its terms: an object's number, or -1 - a variable's.
using Literal = std::vector<int>;
using Literals = std::vector<Literal>;

struct Operator {
  Literal head;
  double probability;
  Literals body;
  Literal action;  // Empty for an outside event.
};

struct Rule {
  Literal action;
  Literals body;
  std::vector<std::pair<double, Literals>> outcomes;
};

struct Payment {
  double value;
  Literals when;
  int action;  // Its predicate, or -1 for any step.
};

struct Description {
  std::vector<Operator> operators;
  std::vector<Rule> rules;
  int objects = 0;
  Literals state, actions, goal;
  std::vector<std::pair<Literal, Literal>> order;
  std::vector<Payment> rewards;
  int horizon = 0;
  bool may_wait = false;
};

/// Leaves out what can never apply, and what neither goal nor rewards depend on.
/// Throws std::length_error if there is too much.
Task Ground(const Description& description);

/// The literals that do not hold but could come to, if nothing that was gained were lost again.
Literals Attainable(const Description& description);

}  // namespace pyctrl::decisions
