#include "motion/grasps.hpp"
#include "motion/paths.hpp"
#include "motion/timing.hpp"
#include "tests/arms.hpp"
#include "tests/check.hpp"

namespace pyctrl::test {
namespace {

TEST(InverseKinematicsUndoesForwardForAnyChain) {
  Random random(3);
  for (int trial = 0; trial < 100; ++trial) {
    const Chain chain = AnyChain(4 + trial % 5, random);
    const Pose goal = chain.Flange(AnyJoints(chain, random));
    const auto q = chain.Inverse(goal, AnyJoints(chain, random), 100, random);
    CHECK(q && chain.WithinLimits(*q) && chain.Flange(*q).isApprox(goal, 1e-4));
    CHECK(!chain.Inverse(MakePose({5, 0, 0}), *q, 2, random));
  }
}

TEST(AFingerInsideACupClearsTheFarWall) {
  Gripper gripper;
  gripper.max_opening_m = 0.085, gripper.pad_length_m = 0.037;
  int over_the_rim = 0;
  for (double across_m = 0.03; across_m < 0.15; across_m += 0.005) {
    Body cup = Box({across_m, across_m, 0.07});
    cup.cylinder = true, cup.floor_m = 0.005;
    for (const Grasp& grasp : Grasps(gripper, cup, Pose::Identity())) {
      if (grasp.width_m > kWall_m) continue;
      ++over_the_rim;
      CHECK(grasp.opening_m / 2 + 0.02 < across_m - 2 * kWall_m);
    }
  }
  CHECK(over_the_rim > 0);
}

TEST(ALidIsGraspedByItsHandleAlone) {
  Gripper gripper;
  gripper.max_opening_m = 0.085, gripper.pad_length_m = 0.037;
  Body lid = Box({0.2, 0.15, 0.016});
  const Pose pose = MakePose({0.5, 0.1, 0.07}, Yaw(0.7));
  CHECK(Grasps(gripper, lid, pose).empty());
  lid.handle = Solid{false, {0.02, 0.01, 0.016}, MakePose({0.05, 0, 0.024})};
  const std::vector<Grasp> grasps = Grasps(gripper, lid, pose);
  CHECK(!grasps.empty());
  for (const Grasp& grasp : grasps) {
    CHECK((grasp.T_object_tool.translation() - Vector3d(0.05, 0, 0.024)).norm() < 0.03);
  }
}

TEST(ACabinetHasARoofAndLacksOneWall) {
  for (int side = 0; side < 4; ++side) {
    Body cabinet = Box({0.2, 0.3, 0.4});
    cabinet.floor_m = 0.005, cabinet.open_side = side;
    Vector3d sum = Vector3d::Zero();
    for (const Solid& piece : Pieces(cabinet, Pose::Identity())) {
      sum += piece.pose.translation().normalized();
    }
    CHECK(sum.isApprox(-Yaw(side * kPi / 2).col(0), 1e-9));
  }
}

TEST(TimedPathsKeepTheirEndsAndTheLimits) {
  Random random(4);
  const Robot robot = AnyRobot(6, 0, random);
  const Pace pace;
  for (int trial = 0; trial < 10; ++trial) {
    Path path;
    for (int i = 0; i < 4; ++i) path.push_back(AnyJoints(robot.chain, random) / 3);
    const Path timed = Time(Collider(robot, 0, {}), path, pace);
    CHECK(timed.front().isApprox(path.front()) && timed.back().isApprox(path.back()));
    for (size_t i = 2; i < timed.size(); ++i) {
      const Joints speed = (timed[i] - timed[i - 1]) / pace.period_s;
      const Joints before = (timed[i - 1] - timed[i - 2]) / pace.period_s;
      const Vector3d step =
          robot.Tool(timed[i]).translation() - robot.Tool(timed[i - 1]).translation();
      CHECK(step.norm() <= pace.tool_speed_m_s * pace.period_s + 1e-9);
      CHECK(speed.cwiseAbs().maxCoeff() <= 2 * pace.speed + 1e-6);
      CHECK((speed - before).cwiseAbs().maxCoeff() / pace.period_s <= 4 * pace.speed + 1e-6);
    }
  }
}

TEST(AStraightLineTakesLittleLongerThanItMust) {
  Random random(7);
  const Robot robot = AnyRobot(3, 0, random);
  const Path timed =
      Time(Collider(robot, 0, {}), {Joints::Zero(3), Joints::Constant(3, 2)}, {0.008, 1, 99});
  const double least_s = 2.0 / 2 + 2.0 / 4;  // At 2 rad/s, and 4 rad/s^2.
  CHECK(timed.size() * 0.008 > least_s && timed.size() * 0.008 < least_s + 0.11);
}

TEST(PathsGoRoundObstaclesAndStayFreeWhenTimed) {
  Random random(5);
  const Robot robot = AnyRobot(5, 10, random);
  Collider collider(robot, 0.04, {0.001, 0.001, 0.001}), bare(robot, 0.04, {});
  for (Collider* each : {&collider, &bare})
    each->AddObstacle(1, Box({0.5, 0.01, 0.5}), MakePose({0.5, 0, 0.6}));
  int detours = 0;
  for (int trial = 0; trial < 200 && detours < 3; ++trial) {
    const Joints from = AnyJoints(robot.chain, random) / 2, to = AnyJoints(robot.chain, random) / 2;
    if (!collider.AllFree({from, to})) continue;
    const Path path = FindPath(collider, from, to, 5000, random);
    CHECK(!path.empty() && path.front() == from && path.back() == to);
    for (size_t i = 1; i < path.size(); ++i) CHECK(bare.LineIsFree(path[i - 1], path[i], 0.001));
    CHECK(bare.AllFree(Time(collider, path, {})));
    detours += path.size() > 2;
  }
  CHECK(detours == 3);
}

}  // namespace
}  // namespace pyctrl::test
