#include "operators/cases.hpp"

#include <cmath>
#include <set>

namespace pyctrl::operators {
namespace {

Literal Lifted(const Fact& fact, bool positive) {
  Literal literal{fact.predicate, static_cast<uint8_t>(fact.arity), positive, {}};
  const auto begin = fact.objects.begin();
  for (int i = 0, next = 0; i < fact.arity; ++i) {
    const int first = std::find(begin, begin + i, fact.objects[i]) - begin;
    literal.terms[i] = first < i ? literal.terms[first] : next++;
  }
  return literal;
}

Fact Ground(const Literal& literal, const Binding& binding) {
  Fact fact{literal.predicate, literal.arity, {}};
  for (int i = 0; i < literal.arity; ++i) fact.objects[i] = binding[literal.terms[i]];
  return fact;
}

template <class Visit>
void EachFact(const std::vector<Fact>& sorted, uint16_t predicate, Visit visit) {
  auto at = std::lower_bound(sorted.begin(), sorted.end(), Fact{predicate, 0, {}});
  for (; at != sorted.end() && at->predicate == predicate; ++at) visit(*at);
}

/// A uniform sample of a stream, which halves its rate whenever it is full.
class Stratum {
 public:
  explicit Stratum(size_t most) : most_(most) {}

  void Add(const Case& one) {
    ++seen_;
    if (stride_ > 1 && Uniform(++draws_) * stride_ >= 1) return;
    kept_.push_back(one);
    if (kept_.size() <= most_) return;
    const auto dropped = [&](const Case&) { return Uniform(++draws_) < 0.5; };
    kept_.erase(std::remove_if(kept_.begin(), kept_.end(), dropped), kept_.end());
    stride_ *= 2;
  }

  void MoveTo(std::vector<Case>& all) {
    for (Case& one : kept_) one.stride *= seen_ / kept_.size();
    const auto middle = all.insert(all.end(), kept_.begin(), kept_.end());
    std::inplace_merge(all.begin(), middle, all.end(),
                       [](const Case& a, const Case& b) { return a.step < b.step; });
  }

 private:
  size_t most_;
  double stride_ = 1, seen_ = 0;
  uint64_t draws_ = 0;
  std::vector<Case> kept_;
};

/// For each place of the head, the objects that were ever seen there: its type, as far as known.
std::vector<std::vector<bool>> Types(const Log& log, const Literal& head) {
  std::vector<std::vector<bool>> seen(head.arity, std::vector<bool>(log.objects));
  for (const Step& step : log.steps) {
    for (const auto* facts : {&step.facts, &step.changed}) {
      EachFact(*facts, head.predicate, [&](const Fact& fact) {
        for (int i = 0; i < head.arity; ++i) seen[i][step.names[fact.objects[i]]] = true;
      });
    }
  }
  return seen;
}

/// Visits the head's atoms over `objects`, or about one in `stride` of them.
template <class Visit>
void EachAtom(const Literal& head, const std::vector<uint16_t>& objects, double stride,
              uint64_t& draws, Visit visit) {
  const int variables = Count(head.mask());
  const double tuples = std::pow(objects.size(), variables);
  const uint64_t visits = stride > 1 ? tuples / stride + Uniform(++draws) : tuples;
  for (uint64_t visited = 0; visited < visits; ++visited) {
    Binding binding{};
    for (uint64_t v = 0, rest = visited; v < static_cast<uint64_t>(variables); ++v) {
      binding[v] = objects[(stride > 1 ? Mix(++draws) : rest) % objects.size()];
      rest /= objects.size();
    }
    visit(Ground(head, binding));
  }
}

}  // namespace

std::vector<Literal> Heads(const Log& log) {
  std::set<Literal> heads;
  for (const Step& step : log.steps) {
    for (const Fact& fact : step.changed) heads.insert(Lifted(fact, !step.Holds(fact)));
  }
  return {heads.begin(), heads.end()};
}

Cases CasesOf(const Log& log, const Literal& head, bool idle_steps, size_t most) {
  // Near misses teach most, so they are thinned last: atoms of the action's own objects, then
  // those with one of them, then those whose objects are of the right types.
  Stratum changed(most), acted_on(most), touched(most), typed(most), untyped(most / 8);
  const auto types = Types(log, head);
  double tuples = 0;
  for (const Step& step : log.steps) tuples += std::pow(step.names.size(), Count(head.mask()));
  const double stride = head.positive ? std::max(1.0, tuples / (64.0 * most)) : 1;
  uint64_t draws = uint64_t{1} << 40;
  std::vector<uint16_t> everything, arguments;
  for (uint32_t s = 0; s < log.steps.size(); ++s) {
    const Step& step = log.steps[s];
    if (step.action < 0 && !idle_steps) continue;
    arguments.clear();
    if (step.action >= 0) {
      const Fact& action = step.facts[step.action];
      arguments.assign(action.objects.begin(), action.objects.begin() + action.arity);
      std::sort(arguments.begin(), arguments.end());
      arguments.erase(std::unique(arguments.begin(), arguments.end()), arguments.end());
    }
    const auto add = [&](Stratum& stratum, const Fact& fact, float one_in) {
      if (!(Lifted(fact, head.positive) == head) || step.Holds(fact) == head.positive) return;
      Case one{s, static_cast<float>(step.count), one_in, {}, &stratum == &changed};
      if (!one.changed && std::binary_search(step.changed.begin(), step.changed.end(), fact))
        return;
      for (int i = 0; i < head.arity; ++i) one.binding[head.terms[i]] = fact.objects[i];
      stratum.Add(one);
    };
    const auto add_other = [&](const Fact& fact) {
      int own = 0;
      bool fits = true;
      for (int i = 0; i < head.arity; ++i) {
        own += std::count(arguments.begin(), arguments.end(), fact.objects[i]);
        fits = fits && types[i][step.names[fact.objects[i]]];
      }
      if (own < head.arity) add(!fits ? untyped : own ? touched : typed, fact, stride);
    };
    EachFact(step.changed, head.predicate, [&](const Fact& fact) { add(changed, fact, 1); });
    const double one_in = std::max(1.0, std::pow(arguments.size(), Count(head.mask())) / 128);
    EachAtom(head, arguments, one_in, draws, [&](const Fact& f) { add(acted_on, f, one_in); });
    if (head.positive) {
      everything.resize(step.names.size());
      for (size_t o = 0; o < everything.size(); ++o) everything[o] = o;
      EachAtom(head, everything, stride, draws, add_other);
    } else {
      EachFact(step.facts, head.predicate, add_other);
    }
  }
  Cases cases{head, {}};
  for (Stratum* one : {&changed, &acted_on, &touched, &typed, &untyped}) one->MoveTo(cases.all);
  return cases;
}

void Recount(const Log& log, std::vector<Operator>& list, Budget& budget) {
  std::vector<std::vector<Fact>> decided(log.steps.size());
  for (Operator& one : list) {
    Clause clause = one.body;
    clause.push_back(one.head);
    clause.back().positive = !one.head.positive;
    const Matcher matcher(log, Literal{}, clause, budget);
    double changed = 0, support = 0;
    for (size_t s = 0; s < log.steps.size(); ++s) {
      const Step& step = log.steps[s];
      std::set<Fact> covered;
      matcher.Any(step, {}, [&](const Binding& binding) {
        covered.insert(Ground(one.head, binding));
        budget.left -= 40;
        return budget.spent();
      });
      if (budget.spent()) return;
      for (const Fact& fact : decided[s]) covered.erase(fact);
      decided[s].insert(decided[s].end(), covered.begin(), covered.end());
      support += step.count * covered.size();
      for (const Fact& fact : step.changed) changed += step.count * covered.count(fact);
    }
    if (support > 0) one.probability = changed / support, one.support = support;
  }
}

}  // namespace pyctrl::operators
