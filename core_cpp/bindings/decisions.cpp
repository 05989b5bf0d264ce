#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "decisions/decide.hpp"
#include "decisions/grounding.hpp"

namespace py = pybind11;
using namespace py::literals;

namespace pyctrl {

void BindDecisions(py::module_& m) {
  using namespace decisions;
  using WithoutLock = py::call_guard<py::gil_scoped_release>;
  using Outcomes = std::vector<std::pair<double, Literals>>;
  py::class_<Description>(m, "RuleTask")
      .def(py::init([](const std::vector<std::tuple<Literal, double, Literals, Literal>>& operators,
                       const std::vector<std::tuple<Literal, Literals, Outcomes>>& rules,
                       int objects, const Literals& state, const Literals& actions,
                       const Literals& goal, const std::vector<std::pair<Literal, Literal>>& order,
                       const std::vector<std::tuple<double, Literals, int>>& rewards, int horizon,
                       bool may_wait) {
             Description d{{}, {}, objects, state, actions, goal, order, {}, horizon, may_wait};
             for (const auto& [head, p, body, action] : operators)
               d.operators.push_back({head, p, body, action});
             for (const auto& [action, body, outcomes] : rules)
               d.rules.push_back({action, body, outcomes});
             for (const auto& [value, when, action] : rewards)
               d.rewards.push_back({value, when, action});
             return d;
           }),
           "operators"_a, "rules"_a, "objects"_a, "state"_a, "actions"_a, "goal"_a, "order"_a,
           "rewards"_a, "horizon"_a, "may_wait"_a)
      .def("attainable", &Attainable, WithoutLock())
      .def(
          "decide",
          [](const Description& description, const std::vector<int>& hint, double work,
             double deadline_s, std::uint64_t seed) {
            const Budget budget(work, deadline_s);
            const Decision d = Decide(Ground(description), hint, budget, seed);
            return std::tuple(d.actions, d.reward, d.chance, d.exact);
          },
          "hint"_a, "work"_a, "deadline_s"_a, "seed"_a, WithoutLock());
}

}  // namespace pyctrl
