#pragma once

// Bodies of operators, and the bindings under which they hold.

#include <algorithm>

#include "operators/log.hpp"

namespace pyctrl::operators {

struct Literal {
  uint16_t predicate = 0;
  uint8_t arity = 0;
  bool positive = true;
  std::array<uint8_t, kMaxArity> terms{};  // Variables.

  /// Its variables, one bit each.
  unsigned mask() const {
    unsigned bits = 0;
    for (int i = 0; i < arity; ++i) bits |= 1u << terms[i];
    return bits;
  }
  uint64_t key() const {
    uint64_t bits = predicate * 2 + !positive;
    for (uint8_t term : terms) bits = bits << 4 | term;
    return bits;
  }
  bool operator<(const Literal& other) const { return key() < other.key(); }
  bool operator==(const Literal& other) const { return key() == other.key(); }
};

/// A body with its action. The head's variables come first, and none is skipped.
using Clause = std::vector<Literal>;
using Binding = std::array<uint16_t, kMaxVariables>;

struct Operator {
  Literal head;
  Clause body;
  double probability = 0;
  double support = 0;
};

/// Steps that may still be taken. Counting them, not seconds, keeps results repeatable.
struct Budget {
  int64_t left = 0;
  bool spent() const { return left <= 0; }
};

inline int Count(unsigned mask) { return __builtin_popcount(mask); }

int Variables(const Literal& head, const Clause& clause);

/// Sorted, with the variables that are not the head's numbered anew.
Clause Tidied(const Literal& head, Clause clause);

/// Joins a clause on the facts of a step. Different variables get different objects.
class Matcher {
 public:
  Matcher(const Log& log, const Literal& head, Clause clause, Budget& budget);

  /// Calls `found` with each binding that extends the head's, until it returns true.
  template <class Found>
  bool Any(const Step& step, Binding binding, Found found) const {
    return From(0, step, binding, found);
  }

 private:
  struct Stage {
    Literal literal;
    unsigned bound = 0;  // Before this stage.
    int anchor = -1;     // A bound variable of the literal.
    int free = -1;       // If set, the stage tries every object for this variable instead.
    bool test = false;   // The literal binds nothing.
  };

  static bool Taken(const Binding& binding, unsigned bound, int object) {
    for (; bound; bound &= bound - 1) {
      if (binding[__builtin_ctz(bound)] == object) return true;
    }
    return false;
  }

  static bool Unify(const Stage& stage, const Fact& fact, Binding& binding) {
    unsigned bound = stage.bound;
    for (int i = 0; i < fact.arity; ++i) {
      const int variable = stage.literal.terms[i];
      if (bound >> variable & 1) {
        if (binding[variable] != fact.objects[i]) return false;
      } else {
        if (Taken(binding, bound, fact.objects[i])) return false;
        binding[variable] = fact.objects[i];
        bound |= 1u << variable;
      }
    }
    return true;
  }

  /// Calls `visit` with the facts that the stage's literal may match, until it returns true.
  template <class Visit>
  bool AnyFact(const Stage& stage, const Step& step, const Binding& binding, Visit visit) const {
    const int predicate = stage.literal.predicate;
    const Fact* facts = step.facts.data();
    const bool anchored = stage.anchor >= 0;
    const int object = anchored ? binding[stage.anchor] : 0;
    const uint32_t* at = anchored ? step.about.data() + step.first[object] : step.runs.data();
    const uint32_t* end = anchored ? step.about.data() + step.first[object + 1] : &step.runs.back();
    while (end - at > 8 && facts[at[8]].predicate < predicate) at += 8;
    while (at != end && facts[*at].predicate < predicate) ++at;
    for (budget_.left -= 2; at != end && facts[*at].predicate == predicate; ++at) {
      for (uint32_t f = *at, last = anchored ? f + 1 : at[1]; f < last; ++f) {
        --budget_.left;
        if (visit(facts[f])) return true;
      }
    }
    return false;
  }

  template <class Found>
  bool From(size_t at, const Step& step, Binding& binding, Found& found) const {
    for (; at < stages_.size() && stages_[at].test; ++at) {
      const Stage& stage = stages_[at];
      const auto same = [&](const Fact& fact) { return Unify(stage, fact, binding); };
      if (AnyFact(stage, step, binding, same) != stage.literal.positive) return false;
    }
    if (at == stages_.size()) return found(binding);
    if (budget_.spent()) return false;
    const Stage& stage = stages_[at];
    if (stage.free < 0) {
      return AnyFact(stage, step, binding, [&](const Fact& fact) {
        return Unify(stage, fact, binding) && From(at + 1, step, binding, found);
      });
    }
    for (size_t object = 0; object < step.names.size(); ++object) {
      if (Taken(binding, stage.bound, object)) continue;
      binding[stage.free] = object;
      if (From(at + 1, step, binding, found)) return true;
    }
    return false;
  }

  std::vector<Stage> stages_;
  Budget& budget_;
};

}  // namespace pyctrl::operators
