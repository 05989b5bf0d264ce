// Every instruction set's kernels, against plain double precision.

#include "collision/collider.hpp"
#include "density/pose_density.hpp"
#include "simd/convert.hpp"
#include "tests/arms.hpp"
#include "tests/check.hpp"

namespace pyctrl::test {
namespace {

const simd::Kernels* const kSets[] = {&simd::Baseline(), &simd::Best()};

Pose AnyPose(Random& random, double reach_m, double turn_rad) {
  const auto any = [&](double size) {
    return Vector3d(Uniform(random, -size, size), Uniform(random, -size, size),
                    Uniform(random, -size, size));
  };
  const Vector3d turn = any(turn_rad);
  return MakePose(any(reach_m), Eigen::AngleAxisd(turn.norm(), turn.normalized()).matrix());
}

/// With every sphere and box grown by `extra_m`.
bool Collides(const Robot& robot, const Joints& q, const std::vector<Solid>& solids,
              const std::vector<Vector3d>& points, double extra_m) {
  const std::vector<Pose> links = robot.chain.Links(q);
  std::vector<Solid> boxes = GripperBoxes(robot.gripper, 0.04);
  for (Solid& box : boxes) {
    box.pose = robot.Tool(q) * box.pose;
    for (const Solid& solid : solids) {
      if (Near(box, solid, extra_m)) return true;
    }
    for (const Vector3d& point : points) {
      if (Distance(box, point) < 0.005 + extra_m) return true;
    }
  }
  for (int link = 0; link <= robot.chain.size(); ++link) {
    for (const Sphere& sphere : robot.spheres[link]) {
      const Vector3d centre = links[link] * sphere.centre;
      const double radius_m = sphere.radius_m + extra_m;
      for (const Solid& solid : solids) {
        if (link > 1 && Distance(solid, centre) < radius_m) return true;
      }
      for (const Vector3d& point : points) {
        if (link > 1 && (point - centre).norm() < radius_m + 0.005) return true;
      }
      for (const Solid& box : boxes) {
        if (link + 2 <= robot.chain.size() && Distance(box, centre) < radius_m) return true;
      }
      for (const auto& [a, b] : robot.link_pairs) {
        if (a != link || (links[b].translation() - centre).norm() > 0.2) continue;
        for (const Sphere& other : robot.spheres[b]) {
          if ((links[b] * other.centre - centre).norm() < radius_m + other.radius_m) return true;
        }
      }
    }
  }
  return false;
}

TEST(CollisionsAreThoseOfAPlainCheck) {
  Random random(6);
  int hits = 0, checks = 0;
  for (const auto& [size, count] : {std::pair(4, 3), {6, 70}, {8, 12}}) {
    const Robot robot = AnyRobot(size, count, random);
    std::vector<Body> bodies;
    std::vector<Pose> poses;
    std::vector<Solid> solids;
    std::vector<Vector3d> points;
    for (int i = 0; i < 6; ++i) {
      bodies.push_back(Box({0.2, 0.2, 0.05 + 0.05 * i}));
      bodies.back().cylinder = i % 2, bodies.back().tracked = true;
      poses.push_back(MakePose({0, 0, 0.95}) * AnyPose(random, 0.35, 2));
      solids.push_back(Hull(bodies.back(), poses.back()));
    }
    for (int i = 0; i < 300; ++i)
      points.push_back(AnyPose(random, 0.1, 1) * Vector3d(0, 0, 0) + Vector3d(0.5, 0, 0.3));
    Eigen::Matrix<double, -1, -1, Eigen::RowMajor> rows(61, size);
    for (int i = 0; i < rows.rows(); ++i) rows.row(i) = AnyJoints(robot.chain, random) * 0.7;
    for (const simd::Kernels* kernels : kSets) {
      Collider collider(robot, 0.04, {}, *kernels);
      collider.Add({bodies, poses, CloudOf(points, 0.005)});
      bool free[61];
      collider.AreFree(rows.data(), rows.rows(), free);
      for (int i = 0; i < rows.rows(); ++i, ++checks) {
        const Joints q = rows.row(i);
        CHECK(free[i] == (collider.Hit(q) == Collider::kFree));
        CHECK(free[i] ? !Collides(robot, q, solids, points, -1e-4)
                      : Collides(robot, q, solids, points, 1e-4));
        hits += !free[i];
      }
    }
  }
  CHECK(hits > checks / 10 && hits < checks * 9 / 10);
}

TEST(WhatIsNoNumberIsNotFree) {
  Random random(8);
  const Robot robot = AnyRobot(4, 2, random);
  const Collider collider(robot, 0.04, {});
  const Joints lost = Joints::Constant(4, std::nan(""));
  CHECK(collider.Hit(robot.home) == Collider::kFree && collider.Hit(lost) != Collider::kFree);
  CHECK(!collider.LineIsFree(robot.home, lost) && !collider.AllFree({lost}));
}

TEST(TheDescentEndsAtItsGoal) {
  Random random(9);
  for (const simd::Kernels* kernels : kSets) {
    const Chain chain = AnyChain(7, random);
    const Pose goal = chain.Flange(AnyJoints(chain, random));
    simd::Row lanes[kMaxJoints] = {};
    int steps = 2000;
    std::uint64_t state = 1;
    const int lane = kernels->descend(chain.linkage(), simd::FrameOf(goal), lanes, steps, state);
    CHECK(lane >= 0);
    Joints q(7);
    for (int i = 0; i < 7; ++i) q[i] = lanes[i][lane];
    CHECK((chain.Flange(q).matrix() - goal.matrix()).norm() < 1e-3);
  }
}

TEST(DensitiesAreThoseOfTheFormula) {
  Random random(10);
  std::vector<Placement> samples, poses;
  for (int i = 0; i < 5; ++i) samples.push_back(PlacementOf(AnyPose(random, 0.1, 0.5 * i)));
  for (int i = 0; i < 21; ++i) poses.push_back(PlacementOf(AnyPose(random, 0.1, 0.1 * i)));
  const Placement other = PlacementOf(AnyPose(random, 0.05, 0.3));
  for (const simd::Kernels* kernels : kSets) {
    for (const bool swapped : {false, true}) {
      PoseBatch batch;
      for (const Placement& pose : poses) batch.Push(pose);
      batch.Add(DensityOf(samples, 0.1), other, swapped, *kernels);
      for (size_t i = 0; i < poses.size(); ++i) {
        const Placement now = swapped ? Relative(poses[i], other) : Relative(other, poses[i]);
        double sum = 0.0;
        for (const Placement& sample : samples)
          sum += std::exp(-50 * std::pow(Apart(now, sample), 2));
        CHECK(std::abs(batch.sum(i) - sum / (5 * 0.1 * std::sqrt(2 * kPi))) < 1e-4);
      }
    }
  }
}

}  // namespace
}  // namespace pyctrl::test
