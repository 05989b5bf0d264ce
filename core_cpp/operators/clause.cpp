#include "operators/clause.hpp"

namespace pyctrl::operators {

int Variables(const Literal& head, const Clause& clause) {
  unsigned mask = head.mask();
  for (const Literal& literal : clause) mask |= literal.mask();
  return Count(mask);
}

Clause Tidied(const Literal& head, Clause clause) {
  std::array<int, 16> number;
  const int fixed = Count(head.mask());
  for (int v = 0; v < 16; ++v) number[v] = v < fixed ? v : -1;
  std::sort(clause.begin(), clause.end());
  int next = fixed;
  for (Literal& literal : clause) {
    for (int i = 0; i < literal.arity; ++i) {
      int& to = number[literal.terms[i]];
      if (to < 0) to = next++;
      literal.terms[i] = to;
    }
  }
  std::sort(clause.begin(), clause.end());
  return clause;
}

Matcher::Matcher(const Log& log, const Literal& head, Clause clause, Budget& budget)
    : budget_(budget) {
  unsigned bound = head.mask();
  // What is likeliest to fail cheaply goes first.
  const auto rank = [&](const Literal& literal) {
    const unsigned open = literal.mask() & ~bound;
    if (log.predicates[literal.predicate].kind == Kind::kAction) return 0;
    if (!open) return literal.positive ? 1 : 2;
    if (!literal.positive) return 20;
    return (literal.mask() & bound ? 2 : 10) + Count(open);
  };
  while (!clause.empty()) {
    const auto next = std::min_element(clause.begin(), clause.end(),
                                       [&](auto& a, auto& b) { return rank(a) < rank(b); });
    Stage& stage = stages_.emplace_back();
    stage.literal = *next;
    stage.bound = bound;
    const unsigned open = next->mask() & ~bound, known = next->mask() & bound;
    if (open && !next->positive) {
      stage.free = __builtin_ctz(open);
      bound |= 1u << stage.free;
      continue;
    }
    if (known) stage.anchor = __builtin_ctz(known);
    stage.test = !open;
    bound |= open;
    clause.erase(next);
  }
}

}  // namespace pyctrl::operators
