// The only place that knows Python. `pyctrl.world` and `pyctrl.planning` wrap it in typed code.

#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "collision/collider.hpp"
#include "search/feasibility.hpp"
#include "search/solve.hpp"

namespace py = pybind11;
using namespace py::literals;
using namespace pyctrl;

namespace pybind11::detail {

/// A pose crosses as a 4x4 array.
template <>
struct type_caster<Pose> {
  PYBIND11_TYPE_CASTER(Pose, const_name("numpy.ndarray"));

  bool load(handle source, bool convert) {
    make_caster<Eigen::Matrix4d> matrix;
    if (!matrix.load(source, convert)) return false;
    value.matrix() = cast_op<Eigen::Matrix4d&>(matrix);
    return true;
  }

  static handle cast(const Pose& pose, return_value_policy, handle) {
    return pybind11::cast(Eigen::Matrix4d(pose.matrix())).release();
  }
};

}  // namespace pybind11::detail

namespace {

using WithoutLock = py::call_guard<py::gil_scoped_release>;

Joints JointsFor(const Chain& chain, const Eigen::VectorXd& q) {
  if (q.size() != chain.size()) throw std::invalid_argument("one value for each joint needed");
  return q;
}

Eigen::MatrixXd Rows(const Path& path) {
  Eigen::MatrixXd rows(path.size(), path.empty() ? 0 : path[0].size());
  for (size_t i = 0; i < path.size(); ++i) rows.row(i) = path[i];
  return rows;
}

void BindGeometry(py::module_& m) {
  py::class_<Body>(m, "Body").def(py::init<bool, Vector3d, int, double, bool, bool, Polygon>(),
                                  py::kw_only(), "cylinder"_a, "size_m"_a, "symmetry"_a,
                                  "floor_m"_a, "movable"_a, "tracked"_a, "outline"_a);
  py::class_<Solid>(m, "Solid")
      .def(py::init<bool, Vector3d, Pose>(), "cylinder"_a, "half_m"_a, "pose"_a)
      .def_readonly("half_m", &Solid::half_m)
      .def_readonly("pose", &Solid::pose);
  py::class_<Stance>(m, "Stance")
      .def(py::init(&StanceOf), "body"_a, "pose"_a)
      .def_readonly("xy", &Stance::xy)
      .def_readwrite("bottom_m", &Stance::bottom_m)
      .def_readonly("height_m", &Stance::height_m)
      .def_readonly("heading_rad", &Stance::heading_rad)
      .def_readonly("half_m", &Stance::half_m)
      .def_readonly("turns", &Stance::turns)
      .def_property_readonly("top_m", &Stance::top_m)
      .def("pose", &PoseOf)
      .def("footprint", &Footprint, "inset_m"_a = 0.0);
  m.def("gap", &Gap, "a"_a, "b"_a);
}

void BindRobot(py::module_& m) {
  py::class_<Joint>(m, "Joint")
      .def(py::init<Pose, Vector3d, bool, double, double, double, double>(), py::kw_only(),
           "T_parent_joint"_a, "axis"_a, "sliding"_a, "lower"_a, "upper"_a, "max_speed"_a,
           "max_acceleration"_a);
  py::class_<Chain>(m, "Chain")
      .def(py::init<std::vector<Joint>, const Pose&>(), "joints"_a, "T_last_flange"_a)
      .def("links",
           [](const Chain& c, const Eigen::VectorXd& q) { return c.Links(JointsFor(c, q)); })
      .def(
          "inverse",
          [](const Chain& c, const Pose& flange, const Eigen::VectorXd& near, int restarts) {
            Random random(0);
            const auto q = c.Inverse(flange, JointsFor(c, near), restarts, random);
            return q ? std::optional<Eigen::VectorXd>(*q) : std::nullopt;
          },
          "T_base_flange"_a, "near"_a, "restarts"_a, WithoutLock());
  py::class_<Sphere>(m, "Sphere").def(py::init<Vector3d, double>(), "centre"_a, "radius_m"_a);
  py::class_<Gripper>(m, "Gripper")
      .def(py::init<Pose, double, double, std::vector<std::vector<Solid>>>(), py::kw_only(),
           "T_flange_tool"_a, "max_opening_m"_a, "pad_length_m"_a, "boxes"_a)
      .def("boxes", &GripperBoxes, "opening_m"_a);
  py::class_<Robot>(m, "Robot")
      .def(py::init([](const Chain& chain, const std::vector<std::vector<Sphere>>& spheres,
                       const Gripper& gripper, const Eigen::VectorXd& home) {
             return Robot{chain, spheres, gripper, JointsFor(chain, home)};
           }),
           "chain"_a, "spheres"_a, "gripper"_a, "home"_a)
      .def_readonly("chain", &Robot::chain)
      .def_readonly("gripper", &Robot::gripper)
      .def(
          "is_free",
          [](const Robot& robot, const Eigen::VectorXd& q, double opening_m,
             const std::vector<Body>& bodies, const std::vector<Pose>& poses) {
            Collider collider(robot, opening_m, {});
            for (size_t i = 0; i < bodies.size(); ++i)
              collider.AddObstacle(i, bodies[i], poses.at(i));
            return collider.Hit(JointsFor(robot.chain, q)) == Collider::kFree;
          },
          "q"_a, "opening_m"_a, "bodies"_a, "poses"_a);
}

void BindMotion(py::module_& m) {
  py::class_<MotionSettings>(m, "MotionSettings")
      .def(py::init(
               [](double period_s, double speed, double max_tool_speed_m_s, std::uint64_t seed) {
                 MotionSettings settings;
                 settings.pace = {period_s, speed, std::min(1.4 * speed, max_tool_speed_m_s)};
                 settings.near_speed_m_s = 0.4 * speed;
                 settings.seed = seed;
                 return settings;
               }),
           py::kw_only(), "period_s"_a, "speed"_a, "max_tool_speed_m_s"_a, "seed"_a);
  py::class_<Motion> motion(m, "Motion");
  motion.def_readonly("T_base_goal", &Motion::T_base_goal)
      .def_property_readonly("width_m", [](const Motion& a) { return a.grasp.width_m; })
      .def_property_readonly("opening_m", [](const Motion& a) { return a.grasp.opening_m; })
      .def_property_readonly("T_object_tool",
                             [](const Motion& a) { return a.grasp.T_object_tool; });
  for (const auto& leg : {std::pair("reach", &Motion::reach),
                          {"approach", &Motion::approach},
                          {"lift", &Motion::lift},
                          {"carry", &Motion::carry},
                          {"lower", &Motion::lower},
                          {"retreat", &Motion::retreat},
                          {"leave", &Motion::leave}}) {
    motion.def_property_readonly(leg.first, [leg](const Motion& a) { return Rows(a.*leg.second); });
  }
  m.def(
      "plan_homing",
      [](const Robot& robot, const std::vector<Body>& bodies, const std::vector<Pose>& poses,
         const Eigen::VectorXd& q, double opening_m, const MotionSettings& settings) {
        return Rows(
            PlanHoming(robot, bodies, poses, JointsFor(robot.chain, q), opening_m, settings));
      },
      "robot"_a, "bodies"_a, "poses"_a, "q"_a, "opening_m"_a, "settings"_a, WithoutLock());
}

void BindSearch(py::module_& m) {
  py::class_<Relation>(m, "Relation")
      .def(py::init<int, int, std::array<double, kAxisCount>, int, bool, double>(), py::kw_only(),
           "object"_a, "reference"_a, "bandwidth"_a, "stacking"_a, "sided"_a, "weight"_a);
  py::class_<Template>(m, "Template")
      .def(py::init<Relation, std::vector<std::vector<int>>>(), "relation"_a, "votes"_a);
  py::class_<Problem>(m, "Problem")
      .def(py::init<std::vector<Body>, State, std::vector<std::vector<std::optional<Stance>>>,
                    std::vector<Relation>, std::vector<Template>, Pose>(),
           py::kw_only(), "bodies"_a, "start"_a, "examples"_a, "relations"_a, "templates"_a,
           "T_base_table"_a);
  py::enum_<Verdict>(m, "Verdict")
      .value("unchecked", Verdict::kUnchecked)
      .value("feasible", Verdict::kFeasible)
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
      .def_readonly("blockers", &Check::blockers);
  py::class_<Move>(m, "Move")
      .def_readonly("object", &Move::object)
      .def_readonly("reference", &Move::reference)
      .def_readonly("goal", &Move::goal);
  py::class_<SearchResult>(m, "SearchResult")
      .def_readonly("moves", &SearchResult::moves)
      .def_readonly("unmet", &SearchResult::unmet)
      .def_readonly("obstacles", &SearchResult::obstacles)
      .def_readonly("intention", &SearchResult::intention);
  py::class_<Solution>(m, "Solution")
      .def_readonly("search", &Solution::search)
      .def_readonly("motions", &Solution::motions);
  m.def(
      "solve",
      [](const Problem& problem, const Robot* robot, const MotionSettings& motion, int trials) {
        SearchSettings settings;
        settings.trials = trials;
        settings.seed = motion.seed;
        return Solve(problem, settings, robot, motion);
      },
      "problem"_a, "robot"_a, "motion"_a, py::kw_only(), "trials"_a, WithoutLock());
}

}  // namespace

PYBIND11_MODULE(_core, m) {
  BindGeometry(m);
  BindRobot(m);
  BindMotion(m);
  BindSearch(m);
}
