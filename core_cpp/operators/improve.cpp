#include "operators/improve.hpp"

#include "operators/grow.hpp"

namespace pyctrl::operators {
namespace {

constexpr Breadth kNone{0, 0, 0, true};  // Only the starting clauses are tried.
constexpr Breadth kQuick{3, 96, 3, false};
constexpr Breadth kThorough{5, 384, 12, true};

template <class T>
std::vector<T> Without(std::vector<T> items, size_t index) {
  items.erase(items.begin() + index);
  return items;
}

/// The clause, and those that lack one of its literals.
std::vector<Clause> Loosened(const Clause& clause) {
  std::vector<Clause> clauses{clause};
  for (size_t i = 0; i < clause.size(); ++i) clauses.push_back(Without(clause, i));
  return clauses;
}

class Search {
 public:
  Search(const Subject& subject, std::vector<Rule> start)
      : subject_(subject), list_(subject, std::move(start)) {}

  const List& Run(Depth depth) {
    do {
      Prune();
    } while ((depth >= Depth::kQuick && (Add(kQuick) || Replace(kQuick))) ||
             (depth >= Depth::kThorough && (Replace(kThorough) || Add(kThorough) || Rebuild())));
    return list_;
  }

 private:
  bool Accept(List list) {
    if (list.cells().score() <= list_.cells().score() + 1e-6) return false;
    list_ = std::move(list);
    return true;
  }

  /// Tries `rest` with one more operator.
  bool Extend(const List& rest, const std::vector<Clause>& starts, const Breadth& breadth) {
    if (subject_.budget.spent() || rest.rules().size() >= kMaxOperators) return false;
    const double least = list_.cells().score() - rest.cells().score();
    const auto growth = Grow(subject_, rest, starts, breadth, least);
    if (!growth) return false;
    std::vector<Rule> rules = rest.rules();
    rules.insert(rules.begin() + growth->place, growth->rule);
    return Accept(List(subject_, std::move(rules)));
  }

  /// A new operator: from nothing, or as a special case of one that there is.
  bool Add(const Breadth& breadth) {
    std::vector<Clause> starts;
    for (const Rule& rule : list_.rules()) starts.push_back(rule.clause);
    return Extend(list_, {Clause{}}, breadth) || Extend(list_, starts, breadth);
  }

  /// Grows each operator again, from itself and from what is a literal more general.
  bool Replace(const Breadth& breadth) {
    bool better = false;
    for (size_t r = 0; r < list_.rules().size() && !subject_.budget.spent(); ++r) {
      const List rest(subject_, Without(list_.rules(), r));
      better |= Extend(rest, Loosened(list_.rules()[r].clause), breadth) ||
                (breadth.beam == kThorough.beam && Extend(rest, {Clause{}}, breadth));
    }
    return better;
  }

  /// Leaves out one operator, and lets several others take its place.
  bool Rebuild() {
    if (list_.rules().size() < 2) return false;
    for (size_t r = 0; r < list_.rules().size() && !subject_.budget.spent(); ++r) {
      Search other(subject_, Without(list_.rules(), r));
      other.Replace(kQuick);
      if (Accept(other.Run(Depth::kQuick))) return true;
    }
    return false;
  }

  void Prune() {
    do {
      for (size_t r = list_.rules().size(); r-- > 0;) {
        List rest(subject_, Without(list_.rules(), r));
        if (rest.cells().score() >= list_.cells().score() - 1e-9) list_ = std::move(rest);
      }
    } while (Replace(kNone));
  }

  const Subject& subject_;
  List list_;
};

}  // namespace

std::vector<Operator> Improve(const Log& log, const Cases& cases, const Costs& costs, int variables,
                              const std::vector<Operator>& start, Depth depth, Budget& budget) {
  Covers covers(log, cases, budget);
  Tally tally(log, cases.head, variables, budget);
  const Subject subject{log, cases, costs, covers, tally, budget};
  std::vector<Rule> rules;
  for (const Operator& one : start) {
    if (!one.body.empty()) rules.push_back(covers.Of(one.body));
  }
  if (budget.spent()) return start;
  Search search(subject, std::move(rules));
  const List& list = search.Run(depth);

  std::vector<Operator> operators;
  const std::vector<double>& counts = list.cells().counts();
  for (size_t r = 0; r < list.rules().size() + costs.outside_events(); ++r) {
    const double support = counts[2 * r] + counts[2 * r + 1];
    const Clause body = r < list.rules().size() ? list.rules()[r].clause : Clause{};
    if (support > 0) operators.push_back({cases.head, body, counts[2 * r + 1] / support, support});
  }
  while (!operators.empty() && operators.back().probability == 0) operators.pop_back();
  return operators;
}

}  // namespace pyctrl::operators
