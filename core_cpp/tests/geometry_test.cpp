#include "kinematics/chain.hpp"
#include "tests/check.hpp"

namespace pyctrl::test {
namespace {

Vector3d Draw(Random& random, double low, double high) {
  Vector3d v;
  for (int i = 0; i < 3; ++i) v[i] = Uniform(random, low, high);
  return v;
}

Solid AnySolid(Random& random) {
  Solid solid{Uniform(random, 0, 1) < 0.5, Draw(random, 0.01, 0.08), Pose::Identity()};
  if (solid.cylinder) solid.half_m.y() = solid.half_m.x();
  const Eigen::AngleAxisd turn(Uniform(random, 0, kPi), Draw(random, -1, 1).normalized());
  solid.pose = MakePose(Draw(random, -0.1, 0.1), turn.toRotationMatrix());
  return solid;
}

TEST(SolidsThatShareAPointAreNear) {
  Random random(1);
  int sharing = 0, apart = 0;
  for (int trial = 0; trial < 500; ++trial) {
    const Solid a = AnySolid(random), b = AnySolid(random);
    bool share = false;
    for (int i = 0; i < 500 && !share; ++i) {
      const Vector3d point = a.pose * Draw(random, -1, 1).cwiseProduct(a.half_m);
      share = Distance(a, point) < 0 && Distance(b, point) < 0;
    }
    CHECK(!share || Near(a, b, 0.0));
    sharing += share;
    apart += !Near(a, b, 0.0);
  }
  CHECK(sharing > 50 && apart > 150);
}

TEST(AStanceGivesItsPoseBack) {
  Random random(2);
  for (int trial = 0; trial < 200; ++trial) {
    const Solid solid = AnySolid(random);
    Body body = Box(2 * solid.half_m);
    body.cylinder = solid.cylinder;
    CHECK(PoseOf(StanceOf(body, solid.pose)).isApprox(solid.pose, 1e-9));
  }
}

TEST(AStanceDoesNotDependOnHowTheAxesAreNamed) {
  const Stance a = StanceOf(Box({0.1, 0.04, 0.02}), MakePose({0, 0, 0}, Yaw(0.3)));
  const Stance b = StanceOf(Box({0.04, 0.1, 0.02}), MakePose({0, 0, 0}, Yaw(0.3 + kPi / 2)));
  CHECK(a.turns == 2 && a.half_m.isApprox(b.half_m));
  CHECK(std::abs(Wrap(a.heading_rad - b.heading_rad, 2)) < 1e-9);
}

TEST(TheGapIsTheSpaceBetweenFootprints) {
  const Body cube = Box({0.04, 0.04, 0.04});
  const Polygon here = Footprint(StanceOf(cube, Pose::Identity()));
  for (const double x : {0.03, 0.04, 0.1}) {
    CHECK(std::abs(Gap(here, Footprint(StanceOf(cube, MakePose({x, 0, 0})))) - (x - 0.04)) < 1e-9);
  }
}

}  // namespace
}  // namespace pyctrl::test
