#include "motion/timing.hpp"
#include "tests/check.hpp"

namespace pyctrl::test {
namespace {

Chain AnyChain(int size, Random& random) {
  std::vector<Joint> joints;
  for (int i = 0; i < size; ++i) {
    const bool sliding = i == 0 && size > 6;
    const double limit = sliding ? 0.5 : kPi;
    const Vector3d offset(Uniform(random, 0, 0.1), 0, Uniform(random, 0.1, 0.3));
    joints.push_back({MakePose(offset), Vector3d::Unit(2 - i % 2), sliding, -limit, limit, 2, 4});
  }
  return Chain(joints, MakePose({0, 0, 0.1}));
}

Joints AnyJoints(const Chain& chain, Random& random) {
  Joints q(chain.size());
  for (int i = 0; i < chain.size(); ++i) {
    q[i] = Uniform(random, chain.joint(i).lower, chain.joint(i).upper);
  }
  return q;
}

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

TEST(TimedPathsKeepTheirEndsAndTheLimits) {
  Random random(4);
  const Robot robot{AnyChain(6, random), {}, {}, {}};
  const Pace pace;
  for (int trial = 0; trial < 10; ++trial) {
    Path path;
    for (int i = 0; i < 4; ++i) path.push_back(AnyJoints(robot.chain, random) / 3);
    const Path timed = Time(robot, path, pace, [](const Joints&) { return true; });
    CHECK(timed.front().isApprox(path.front()) && timed.back().isApprox(path.back()));
    for (size_t i = 2; i < timed.size(); ++i) {
      const Joints speed = (timed[i] - timed[i - 1]) / pace.period_s;
      const Joints before = (timed[i - 1] - timed[i - 2]) / pace.period_s;
      CHECK(speed.cwiseAbs().maxCoeff() <= 2 * pace.speed + 1e-6);
      CHECK((speed - before).cwiseAbs().maxCoeff() / pace.period_s <= 4 * pace.speed + 1e-6);
    }
  }
}

TEST(APathGoesRoundAnObstacle) {
  Random random(5);
  const Robot robot{AnyChain(3, random), {}, {}, {}};
  const IsFree outside_ball = [](const Joints& q) { return q.norm() > 0.5; };
  const Joints from = Joints::Constant(3, -0.6), to = Joints::Constant(3, 0.6);
  const Path path = Connect(robot, from, to, outside_ball, random);
  CHECK(path.size() > 2 && path.front() == from && path.back() == to);
  for (const Joints& q : Time(robot, path, {}, outside_ball)) CHECK(q.norm() > 0.499);
}

}  // namespace
}  // namespace pyctrl::test
