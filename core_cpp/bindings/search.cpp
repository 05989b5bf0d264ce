#include "bindings/common.hpp"
#include "search/feasibility.hpp"
#include "search/solve.hpp"

namespace pyctrl {
namespace {

void BindModel(py::module_& m) {
  py::class_<Relation>(m, "Relation")
      .def(py::init<int, int, std::array<double, kAxisCount>, bool, bool, bool,
                    std::vector<std::vector<int>>>(),
           py::kw_only(), "object"_a, "reference"_a, "bandwidth"_a, "on"_a, "contact"_a, "sided"_a,
           "votes"_a);
  py::class_<Link>(m, "Link").def(py::init<int, int, int>());
  py::class_<Tree>(m, "Tree").def(py::init<std::vector<Link>, bool>());
  py::class_<Way>(m, "Way").def(py::init<std::vector<int>, double>());
  py::class_<Group>(m, "Group").def(py::init<std::vector<Tree>, std::vector<Way>>());
  py::class_<Shown>(m, "Shown").def(py::init<Pose, Stance, bool, int, bool>());
  py::class_<Model>(m, "Model")
      .def(py::init<std::vector<std::vector<std::optional<Shown>>>, std::vector<Relation>,
                    std::vector<Group>, std::vector<int>>());
  py::class_<Problem>(m, "Problem")
      .def(py::init<const Model&, std::vector<Body>, const std::vector<Pose>&, std::vector<int>,
                    const Pose&>(),
           py::keep_alive<1, 2>());
}

using Counts = std::map<std::pair<int, int>, std::pair<int, std::vector<int>>>;

py::tuple Tuple(const Placement& p) {
  return py::make_tuple(p.position[0], p.position[1], p.position[2], p.xyzw[0], p.xyzw[1],
                        p.xyzw[2], p.xyzw[3]);
}

void BindPublished(py::module_& m) {
  py::class_<Showing>(m, "Showing")
      .def(py::init<std::vector<std::optional<Pose>>, std::vector<std::pair<int, Pose>>>());
  py::class_<Lore>(m, "Lore")
      .def(py::init([](const std::vector<Showing>& showings, double bandwidth, double compactness,
                       const Counts& counts) {
        Experience experience;
        for (const auto& [key, tally] : counts) experience[key] = {tally.first, tally.second};
        const py::gil_scoped_release unlocked;
        return Lore(showings, bandwidth, compactness, experience);
      }))
      .def("count",
           [](const Lore& lore, const Showing& plan, const std::vector<int>& references) {
             Counts counts;
             for (const auto& [key, tally] : lore.Count(plan, references)) {
               counts[key] = {tally.uses, tally.votes};
             }
             return counts;
           })
      .def("pair",
           [](const Lore& lore, int object, int reference) {
             const Lore::Pair& pair = lore.pairs.at(object).at(reference);
             py::list samples;
             for (const Placement& sample : pair.samples) samples.append(Tuple(sample));
             return py::make_tuple(pair.weight, samples);
           })
      .def("templates", [](const Lore& lore, int object) {
        py::list templates;
        for (const Lore::Template& action : lore.actions.at(object)) {
          py::list votes;
          for (const Cluster& v : action.votes)
            votes.append(py::make_tuple(Tuple(v.mean), v.weight));
          templates.append(py::make_tuple(action.reference, action.relevance, votes));
        }
        return templates;
      });
  py::class_<SearchSettings>(m, "SearchSettings")
      .def(py::init<bool, bool, double, double, int, double, bool, bool, bool, int, double,
                    std::uint64_t>(),
           py::kw_only(), "bellman"_a, "epsilon_greedy"_a, "epsilon"_a, "template_ratio"_a,
           "vote_samples"_a, "action_cost"_a, "no_op"_a, "affordability"_a, "lazy"_a,
           "iterations"_a, "deadline_s"_a, "seed"_a);
  m.def("teach_and_improvise", &TeachAndImprovise, WithoutLock());
  m.def("settle", [](const std::vector<Body>& bodies, const State& state, int object, Stance goal) {
    const bool ok = LyingOn(state, object).empty() && Settle(bodies, state, object, goal).ok();
    return ok ? std::optional(goal) : std::nullopt;
  });
  m.def("lying_on", &LyingOn);
}

void BindSolution(py::module_& m) {
  py::enum_<Verdict>(m, "Verdict")
      .value("unchecked", Verdict::kUnchecked)
      .value("feasible", Verdict::kFeasible)
      .value("unmet", Verdict::kUnmet)
      .value("fixed", Verdict::kFixed)
      .value("covered", Verdict::kCovered)
      .value("penetration", Verdict::kPenetration)
      .value("unsupported", Verdict::kUnsupported)
      .value("too_wide", Verdict::kTooWide)
      .value("pick_out_of_reach", Verdict::kPickOutOfReach)
      .value("pick_blocked", Verdict::kPickBlocked)
      .value("place_out_of_reach", Verdict::kPlaceOutOfReach)
      .value("place_blocked", Verdict::kPlaceBlocked)
      .value("no_path", Verdict::kNoPath);
  py::class_<Check>(m, "Check")
      .def_readonly("verdict", &Check::verdict)
      .def_readonly("blockers", &Check::blockers)
      .def_readonly("by_points", &Check::by_points);
  py::class_<Move>(m, "Move")
      .def_readonly("object", &Move::object)
      .def_readonly("reference", &Move::reference)
      .def_readonly("goal", &Move::goal);
  py::class_<Executor>(m, "Executor")
      .def(py::init<const Robot*, std::shared_ptr<SphereTrees>, MotionSettings, int>(),
           py::keep_alive<1, 2>());
  py::class_<Solution>(m, "Solution")
      .def_property_readonly("moves", [](const Solution& s) { return s.outcome.moves; })
      .def_property_readonly("undone", [](const Solution& s) { return s.outcome.undone; })
      .def_property_readonly("ways", [](const Solution& s) { return s.outcome.ways; })
      .def_readonly("motions", &Solution::motions)
      .def_readonly("iterations", &Solution::iterations)
      .def_readonly("value", &Solution::value);
  m.def("improvise", &Improvise, WithoutLock());
}

}  // namespace

void BindSearch(py::module_& m) {
  BindModel(m);
  BindSolution(m);
  BindPublished(m);
}

}  // namespace pyctrl
