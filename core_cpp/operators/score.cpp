#include "operators/score.hpp"

#include <cmath>
#include <numeric>

namespace pyctrl::operators {
namespace {

// Before any evidence: an operator always works, never does, or has some chance in between.
constexpr double kAlways = 0.55, kNever = 0.2, kSometimes = 0.25;
constexpr double kUnexplained = 25;  // Nats for a change that nothing may explain.

// Costs, with a literal's as the unit.
constexpr double kOperator = 0.6, kAction = 0.15, kOutside = 1.5, kVariable = 0.35;
constexpr double kNegative = 1.1, kShared = 0.4, kName = 5, kLoose = 1.2, kLandmark = 2.5;
constexpr double kInherited = 0.9;  // The share that a special case saves of what it repeats.

double LogFactorial(double n) {
  static const auto table = [] {
    std::array<double, 2048> logs{};
    for (size_t i = 2; i < logs.size(); ++i) logs[i] = logs[i - 1] + std::log(i);
    return logs;
  }();
  if (n < table.size() - 1) return table[static_cast<int>(n + 0.5)];
  return (n + 0.5) * std::log(n) - n + 0.9189385332 + 1 / (12 * n);
}

double Evidence(double stayed, double changed) {
  stayed = std::floor(stayed + 0.5), changed = std::floor(changed + 0.5);
  if (stayed == 0) return std::log(kAlways + kSometimes / (changed + 1));
  if (changed == 0) return std::log(kNever + kSometimes / (stayed + 1));
  return std::log(kSometimes) + LogFactorial(stayed) + LogFactorial(changed) -
         LogFactorial(stayed + changed + 1);
}

const Literal* ActionOf(const Log& log, const Clause& clause) {
  for (const Literal& literal : clause) {
    if (log.predicates[literal.predicate].kind == Kind::kAction) return &literal;
  }
  return nullptr;
}

/// The variables that are found by fixed facts alone, as in "the floor below the top one". In a
/// small world such a path fits by coincidence, however long the log, and fails in a larger one.
/// To ask only whether something has a neighbour is no such path, unless the answer can turn on
/// the neighbour having to differ from another variable.
unsigned Landmarks(const Log& log, const Literal& head, const Clause& clause) {
  const auto fixed = [&](const Literal& literal) {
    const Predicate& predicate = log.predicates[literal.predicate];
    return !predicate.changes && predicate.kind != Kind::kAction;
  };
  unsigned found = head.mask();  // By what changes.
  for (const Literal& literal : clause) {
    if (literal.positive && !fixed(literal)) found |= literal.mask();
  }
  unsigned seen = found, twice = 0;
  for (const Literal& literal : clause) {
    if (fixed(literal)) twice |= seen & literal.mask(), seen |= literal.mask();
  }
  if (seen == found) return 0;

  std::array<int, kMaxVariables> types{};
  const auto each_type = [&](const Literal& literal, auto visit) {
    for (int i = 0; i < literal.arity; ++i) {
      visit(literal.terms[i], log.predicates[literal.predicate].types[i]);
    }
  };
  each_type(head, [&](int v, int type) { types[v] = type; });
  for (const Literal& literal : clause) {
    if (literal.positive) each_type(literal, [&](int v, int type) { types[v] = type; });
  }
  unsigned asked = found, odd = 0;  // Asked: something that changes is wanted, or not, of it.
  for (const Literal& literal : clause) {
    bool fits = !fixed(literal);
    each_type(literal, [&](int v, int type) { fits = fits && types[v] == type; });
    if (fits) asked |= literal.mask();
  }
  for (const Literal& literal : clause) {
    if (!(literal.mask() & asked)) odd |= literal.mask();
    for (unsigned others = seen & ~literal.mask(); others; others &= others - 1) {
      const int rival = types[__builtin_ctz(others)];
      each_type(literal, [&](int v, int type) { odd |= (type == rival) << v; });
    }
  }
  return (twice & ~found) | (odd & seen & ~asked);
}

/// The literal, with its variables called by their places in the action.
uint64_t Condition(const Literal& action, Literal literal) {
  const auto begin = action.terms.begin();
  for (int i = 0; i < literal.arity; ++i) {
    literal.terms[i] = std::find(begin, begin + action.arity, literal.terms[i]) - begin;
  }
  return literal.key() << 16 | action.predicate;
}

}  // namespace

void NoteConditions(const Log& log, const Operator& one, Conditions& conditions) {
  const Literal* action = ActionOf(log, one.body);
  if (!action || one.probability == 0) return;
  Literal before = one.head;
  before.positive = !before.positive;
  if (before.positive) conditions[Condition(*action, before)].insert(one.head.key());
  for (const Literal& literal : one.body) {
    conditions[Condition(*action, literal)].insert(one.head.key());
  }
}

Costs::Costs(const Log& log, const Cases& cases, const Settings& settings, const Conditions& shared)
    : log_(log),
      head_(cases.head),
      shared_(shared),
      outside_events_(settings.outside_events),
      // The more cases there are, the more clauses can be told apart, and fit by chance.
      literal_(settings.penalty * (1.2 + 0.25 * std::log(log.steps.size() + 1.0))) {}

const Literal* Costs::Action(const Clause& clause) const { return ActionOf(log_, clause); }

double Costs::Least(const Clause& clause) const {
  const Literal* action = Action(clause);
  double cost = kOperator + kAction;
  for (const Literal& literal : clause) {
    if (&literal == action) continue;
    const auto found = action ? shared_.find(Condition(*action, literal)) : shared_.end();
    const bool shared =
        found != shared_.end() && found->second.size() > found->second.count(head_.key());
    const bool name = log_.predicates[literal.predicate].kind == Kind::kName;
    cost += name ? kName : shared ? kShared : literal.positive ? 1 : kNegative;
  }
  const int given = Count(head_.mask() | (action ? action->mask() : 0));
  return literal_ * (cost + kVariable * (Variables(head_, clause) - given));
}

double Costs::Of(const Clause& clause) const {
  // A variable is loose if no chain of true atoms ties it to what was acted on.
  const Literal* action = Action(clause);
  const bool rooted = action && action->arity > 0;
  unsigned all = head_.mask(), tied = rooted ? action->mask() : action ? 0 : all;
  for (unsigned before = ~0u; before != tied;) {
    before = tied;
    if (!head_.positive && (!rooted || head_.mask() & tied)) tied |= head_.mask();
    for (const Literal& literal : clause) {
      all |= literal.mask();
      if (literal.positive && (!rooted || literal.mask() & tied)) tied |= literal.mask();
    }
  }
  const double odd =
      kLoose * Count(all & ~tied) + kLandmark * Count(Landmarks(log_, head_, clause));
  return Least(clause) + literal_ * (odd + (action ? 0 : kOutside));
}

double Costs::Saved(const Clause& clause, const Clause& wider) const {
  const int fixed = Count(head_.mask());
  unsigned used = 0;
  for (const Literal& wanted : wider) {
    const auto alike = [&](const Literal& literal) {
      if (literal.predicate != wanted.predicate || literal.positive != wanted.positive)
        return false;
      for (int i = 0; i < literal.arity; ++i) {
        if (std::min<int>(literal.terms[i], fixed) != std::min<int>(wanted.terms[i], fixed)) {
          return false;
        }
      }
      return !(used >> (&literal - clause.data()) & 1);
    };
    const auto found = std::find_if(clause.begin(), clause.end(), alike);
    if (found == clause.end() || clause.size() == wider.size()) return 0;
    used |= 1u << (found - clause.begin());
  }
  const double outside = Action(clause) ? 0 : kOutside;
  const double fresh = kOperator + kAction + clause.size() - wider.size();
  return std::clamp(
      Least(clause) + literal_ * (outside - fresh), 0.0,
      kInherited * (Least(wider) + literal_ * (outside - kOperator - kAction)) + 1e-9);
}

bool Costs::HasLandmark(const Clause& clause) const { return Landmarks(log_, head_, clause); }

bool Costs::Allows(const Clause& clause) const {
  unsigned named = 0;
  for (const Literal& literal : clause) {
    if (log_.predicates[literal.predicate].kind == Kind::kName) named |= literal.mask();
  }
  // A model does not keep a variable apart from a named object, so the two are never mixed.
  if (named && Count(named) < Variables(head_, clause)) return false;
  return outside_events_ || Action(clause);
}

Cells::Cells(std::vector<double> counts, std::vector<double> costs, const Costs& prices)
    : counts_(std::move(counts)),
      costs_(std::move(costs)),
      outside_events_(prices.outside_events()) {
  costs_.push_back(prices.Of({}));
  for (size_t c = 0; c < costs_.size(); ++c) {
    values_.push_back(Value(c, counts_[2 * c], counts_[2 * c + 1]));
  }
}

double Cells::Value(size_t cell, double stayed, double changed) const {
  const bool last = cell + 1 == costs_.size();
  if (changed < 0.5 && (last || stayed < 0.5)) return 0;  // No operator is needed.
  if (last && !outside_events_) return -changed * (kUnexplained + costs_.back());
  return Evidence(std::max(stayed, 0.0), std::max(changed, 0.0)) - costs_[cell];
}

double Cells::score() const { return std::accumulate(values_.begin(), values_.end(), 0.0); }

Cells::Insertion Cells::Insert(const double* covered, bool exception) const {
  Insertion best;
  double stayed = 0, changed = 0, expected = 0, others = 0;
  for (size_t c = costs_.size(); c-- > 0;) {
    const double *take = covered + 2 * c, *have = &counts_[2 * c];
    if (take[0] + take[1] < 0.5) continue;
    stayed += take[0], changed += take[1];
    const bool explains = outside_events_ || c + 1 < costs_.size();
    if (explains) expected += (take[0] + take[1]) * have[1] / (have[0] + have[1]);
    others += Value(c, have[0] - take[0], have[1] - take[1]) - values_[c];
    if (!exception && (changed < 0.5 || changed < expected - 1e-6)) continue;
    const double gain = others + Evidence(stayed, changed);
    if (gain > best.gain + 1e-9) best = {gain, static_cast<int>(c)};
  }
  return best;
}

double Cells::Hope(const double* covered, bool exception) const {
  double hope = -1e300;
  for (size_t side = exception ? 0 : 1; side < 2; ++side) {
    std::array<double, 2 * kMaxOperators + 2> part;
    for (size_t i = 0; i < counts_.size(); ++i) part[i] = i % 2 == side ? covered[i] : 0;
    hope = std::max(hope, Insert(part.data(), exception).gain);
  }
  return hope;
}

}  // namespace pyctrl::operators
