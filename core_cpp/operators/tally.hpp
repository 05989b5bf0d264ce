#pragma once

// One pass over some cases tells, for every literal that could join a clause, which cases would
// still be covered. Only true atoms are visited, so the cost does not grow with the vocabulary.

#include "operators/cases.hpp"

namespace pyctrl::operators {

struct Drawn {
  const Case* one;
  int group;  // Counts are kept by group.
  double weight;
};

class Tally {
 public:
  Tally(const Log& log, const Literal& head, int variables, Budget& budget);

  /// Unless `from` is 0, only literals with that variable or a later one of the clause count.
  void Take(const Clause& clause, const std::vector<Drawn>& cases, int groups, int from);

  /// Calls `visit` with each literal and its counts. A literal that brings no variable and leaves
  /// every case covered is worth nothing, unless it is the action.
  template <class Visit>
  void Each(Visit visit) {
    std::vector<double> rest(groups_);
    for (size_t s = 0; s < slots_.size(); ++s) {
      Literal literal = slots_[s].literal;
      const bool link = literal.mask() >> bound_;
      const Kind kind = log_.predicates[literal.predicate].kind;
      if (link || slots_[s].always < cases_ || kind == Kind::kAction || !Tied(literal)) {
        visit(literal, &some_[s * groups_]);
      }
      if (link || kind != Kind::kState || slots_[s].always == cases_) continue;
      for (int g = 0; g < groups_; ++g) rest[g] = total_[g] - every_[s * groups_ + g];
      literal.positive = false;
      visit(literal, rest.data());
    }
  }

 private:
  struct Slot {
    Literal literal;
    uint64_t key = 0;
    size_t place = 0;   // In the table.
    int64_t row = -1;   // The last binding that had it.
    int rows = 0;       // Bindings of the present case that have it.
    size_t always = 0;  // Cases in which every binding has it.
  };

  /// Whether the literal adds no tie between variables that the clause lacks.
  bool Tied(const Literal& literal) const;
  void Row(const Step& step, const Binding& binding);
  void Elsewhere(const Step& step);
  void See(const Fact& fact, int last);
  void Mark(uint64_t key);
  size_t Open(uint64_t key, size_t place);

  const Log& log_;
  const Literal head_;
  const int variables_;
  Budget& budget_;
  Clause clause_;
  int bound_ = 0, from_ = 0, groups_ = 0;
  int64_t row_ = 0;
  size_t cases_ = 0;
  std::vector<int8_t> variable_of_;  // By object; -1 if it is not bound.
  std::vector<int> table_, touched_;
  std::vector<Slot> slots_;
  std::vector<double> total_, some_, every_;
};

}  // namespace pyctrl::operators
