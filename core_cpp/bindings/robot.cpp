#include "bindings/common.hpp"
#include "motion/move_planner.hpp"
#include "motion/paths.hpp"

namespace pyctrl {
namespace {

Joints JointsFor(const Chain& chain, const Numbers& q) {
  if (q.ndim() != 1 || q.size() != chain.size()) {
    throw std::invalid_argument("one value for each joint needed");
  }
  return Eigen::Map<const Eigen::VectorXd>(q.data(), chain.size());
}

void CheckRows(const Chain& chain, const Numbers& rows) {
  if (rows.ndim() != 2 || rows.shape(1) != chain.size()) {
    throw std::invalid_argument("rows with one value for each joint needed");
  }
}

Path PathFor(const Chain& chain, const Numbers& rows) {
  CheckRows(chain, rows);
  if (rows.shape(0) == 0) throw std::invalid_argument("an empty path");
  Path path;
  for (py::ssize_t i = 0; i < rows.shape(0); ++i) {
    path.push_back(Eigen::Map<const Eigen::VectorXd>(rows.data(i), chain.size()));
  }
  return path;
}

Numbers Values(const Joints& q) { return Numbers(q.size(), q.data()); }

Numbers Rows(const Path& path) {
  const py::ssize_t size = path.empty() ? 0 : path[0].size();
  Numbers rows({static_cast<py::ssize_t>(path.size()), size});
  double* out = rows.mutable_data();
  for (const Joints& q : path) out = std::copy_n(q.data(), size, out);
  return rows;
}

template <typename Work>
auto Unlocked(Work work) {
  const py::gil_scoped_release unlocked;
  return work();
}

void BindChain(py::module_& m) {
  py::class_<Joint>(m, "Joint")
      .def(py::init<Pose, Vector3d, bool, double, double, double, double>(), py::kw_only(),
           "T_parent_joint"_a, "axis"_a, "sliding"_a, "lower"_a, "upper"_a, "max_speed"_a,
           "max_acceleration"_a);
  py::class_<Chain>(m, "Chain")
      .def(py::init<std::vector<Joint>, const Pose&>(), "joints"_a, "T_last_flange"_a)
      .def("links", [](const Chain& c, const Numbers& q) { return c.Links(JointsFor(c, q)); })
      .def(
          "inverse",
          [](const Chain& c, const Pose& flange, const Numbers& near, int restarts) -> py::object {
            Random random(0);
            const Joints seed = JointsFor(c, near);
            const auto q = Unlocked([&] { return c.Inverse(flange, seed, restarts, random); });
            return q ? py::object(Values(*q)) : py::none();
          },
          "T_base_flange"_a, "near"_a, "restarts"_a)
      .def("inverses", [](const Chain& c, const Pose& flange, const Numbers& near) {
        return Rows(c.Inverses(flange, JointsFor(c, near)));
      });
}

void BindCollision(py::module_& m) {
  py::class_<Sphere>(m, "Sphere").def(py::init<Vector3d, double>(), "centre"_a, "radius_m"_a);
  py::class_<Gripper>(m, "Gripper")
      .def(py::init<Pose, double, double, std::vector<std::vector<Solid>>>(), py::kw_only(),
           "T_flange_tool"_a, "max_opening_m"_a, "pad_length_m"_a, "boxes"_a)
      .def("boxes", &GripperBoxes, "opening_m"_a);
  py::class_<Robot>(m, "Robot")
      .def(py::init([](const Chain& chain, const std::vector<std::vector<Sphere>>& spheres,
                       const Gripper& gripper, const Numbers& home) {
             return Robot(chain, spheres, gripper, JointsFor(chain, home));
           }),
           "chain"_a, "spheres"_a, "gripper"_a, "home"_a)
      .def_readonly("link_pairs", &Robot::link_pairs)
      .def_readonly("chain", &Robot::chain)
      .def_readonly("gripper", &Robot::gripper)
      .def(
          "is_free",
          [](const Robot& robot, const Numbers& q, double opening_m,
             const std::vector<Body>& bodies, const std::vector<Pose>& poses) {
            Collider collider(robot, opening_m, {});
            collider.Add({bodies, poses, nullptr});
            return collider.Hit(JointsFor(robot.chain, q)) == Collider::kFree;
          },
          "q"_a, "opening_m"_a, "bodies"_a, "poses"_a);
  py::class_<SphereTrees, std::shared_ptr<SphereTrees>>(m, "Cloud")
      .def(py::init([](const Numbers& rows, double radius_m) {
             if (rows.ndim() != 2 || rows.shape(1) != 3) throw std::invalid_argument("not points");
             std::vector<Vector3d> points;
             for (py::ssize_t i = 0; i < rows.shape(0); ++i) points.emplace_back(rows.data(i));
             return std::const_pointer_cast<SphereTrees>(CloudOf(points, radius_m));
           }),
           "points"_a, "radius_m"_a);
  py::class_<Collider>(m, "Collider")
      .def(py::init([](const Robot& robot, double opening_m, const std::vector<Body>& bodies,
                       const std::vector<Pose>& poses, std::shared_ptr<SphereTrees> cloud,
                       double margin_m, std::optional<double> gripper_m) {
             Collider collider(robot, opening_m,
                               {margin_m, gripper_m.value_or(margin_m), margin_m});
             collider.Add({bodies, poses, cloud});
             return collider;
           }),
           "robot"_a, "opening_m"_a, "bodies"_a, "poses"_a, "cloud"_a = nullptr, "margin_m"_a = 0.0,
           "gripper_m"_a = py::none(), py::keep_alive<1, 2>())
      .def("allow_gripper_at", &Collider::AllowGripperAt)
      .def("tool_hit", &Collider::ToolHit)
      .def("hit",
           [](const Collider& c, const Numbers& q) { return c.Hit(JointsFor(c.robot().chain, q)); })
      .def("connect",
           [](const Collider& c, const Numbers& from, const Numbers& to, std::uint64_t seed) {
             const Joints a = JointsFor(c.robot().chain, from), b = JointsFor(c.robot().chain, to);
             Random random(seed);
             return Rows(Unlocked([&] { return Connect(c, a, b, random); }));
           })
      .def("are_free",
           [](const Collider& collider, const Numbers& rows) {
             CheckRows(collider.robot().chain, rows);
             py::array_t<bool> free(rows.shape(0));
             bool* out = free.mutable_data();
             Unlocked([&] { collider.AreFree(rows.data(), rows.shape(0), out); });
             return free;
           })
      .def(
          "find_path",
          [](const Collider& c, const Numbers& from, const Numbers& to, int samples,
             std::uint64_t seed) {
            const Joints a = JointsFor(c.robot().chain, from), b = JointsFor(c.robot().chain, to);
            Random random(seed);
            return Rows(Unlocked([&] { return FindPath(c, a, b, samples, random); }));
          },
          "start"_a, "goal"_a, "samples"_a, "seed"_a)
      .def("rounded",
           [](const Collider& c, const Numbers& path) {
             py::list arcs;
             for (const Arc& arc : Rounded(c, PathFor(c.robot().chain, path))) {
               arcs.append(
                   py::make_tuple(Rows({arc.start, arc.slope, arc.bend}), arc.length, arc.stops));
             }
             return arcs;
           })
      .def("timed", [](const Collider& c, const Numbers& rows, double period_s, double speed,
                       double tool_speed_m_s) {
        const Path path = PathFor(c.robot().chain, rows);
        return Rows(Unlocked([&] { return Time(c, path, {period_s, speed, tool_speed_m_s}); }));
      });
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
  py::class_<Motion, std::shared_ptr<Motion>> motion(m, "Motion");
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
         std::shared_ptr<SphereTrees> cloud, const Numbers& q, double opening_m,
         const MotionSettings& settings) {
        const Joints from = JointsFor(robot.chain, q);
        return Rows(Unlocked(
            [&] { return PlanHoming(robot, {bodies, poses, cloud}, from, opening_m, settings); }));
      },
      "robot"_a, "bodies"_a, "poses"_a, "cloud"_a, "q"_a, "opening_m"_a, "settings"_a);
}

}  // namespace

void BindRobot(py::module_& m) {
  BindChain(m);
  BindCollision(m);
  BindMotion(m);
}

}  // namespace pyctrl
