#include "bindings/common.hpp"
#include "operators/learn.hpp"

namespace pyctrl {
namespace {

using Ints = std::vector<int>;
using Line = std::tuple<Ints, Ints, Ints, int, double>;
using PlainLiteral = std::tuple<int, Ints, bool>;
using PlainOperator = std::tuple<PlainLiteral, std::vector<PlainLiteral>, double, double>;

PlainLiteral Plain(const operators::Literal& literal) {
  const auto terms = literal.terms.begin();
  return {literal.predicate, Ints(terms, terms + literal.arity), literal.positive};
}

std::vector<PlainOperator> LearnOperators(const std::vector<std::pair<int, int>>& kinds_and_arities,
                                          const std::vector<Ints>& atoms, std::vector<Line> given,
                                          bool published, int variables, bool outside_events,
                                          double penalty, double effort, double alpha,
                                          double epsilon, double delta, int kappa, bool tree) {
  std::vector<operators::Predicate> predicates;
  for (const auto& [kind, arity] : kinds_and_arities) {
    predicates.push_back({static_cast<operators::Kind>(kind), arity});
  }
  std::vector<operators::Line> lines;
  for (auto& [objects, state, changed, action, count] : given) {
    lines.push_back({std::move(objects), std::move(state), std::move(changed), action, count});
  }
  const operators::Settings settings{published, variables, outside_events, penalty, effort,
                                     alpha,     epsilon,   delta,          kappa,   tree};
  std::vector<PlainOperator> learned;
  for (const auto& one : Learn(operators::Log(std::move(predicates), atoms, lines), settings)) {
    std::vector<PlainLiteral> body;
    for (const auto& literal : one.body) body.push_back(Plain(literal));
    learned.emplace_back(Plain(one.head), std::move(body), one.probability, one.support);
  }
  return learned;
}

}  // namespace

void BindOperators(py::module_& m) {
  m.def("learn_operators", &LearnOperators, "predicates"_a, "atoms"_a, "lines"_a, py::kw_only(),
        "published"_a, "variables"_a, "outside_events"_a, "penalty"_a, "effort"_a, "alpha"_a,
        "epsilon"_a, "delta"_a, "kappa"_a, "tree"_a, WithoutLock());
}

}  // namespace pyctrl
