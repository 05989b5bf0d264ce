#include "geometry/random.hpp"
#include "registration/align.hpp"
#include "registration/fpfh.hpp"
#include "tests/check.hpp"

namespace pyctrl {
namespace {

const Vector3f kEye(0, 0, 1);

Vector3f Draw(Random& random, double half) {
  Vector3f p;
  for (int i = 0; i < 3; ++i) p[i] = static_cast<float>(Uniform(random, -half, half));
  return p;
}

/// Hills with no symmetry.
Points Hills(Random& random, const Eigen::Isometry3f& T) {
  Points points(3000);
  for (Vector3f& p : points) {
    p = Draw(random, 0.05);
    p.z() = 0.012f * std::sin(70 * p.x() + 1) * std::cos(45 * p.y()) + 4 * p.x() * p.y();
    p = T * p;
  }
  return points;
}

Eigen::Isometry3f AnyPose(Random& random) {
  const Vector3f turn = Draw(random, 2.5);
  return Eigen::Translation3f(Draw(random, 0.5)) *
         Eigen::AngleAxisf(turn.norm(), turn.normalized());
}

TEST(NeighboursAreThoseOfAPlainSearch) {
  Random random(1);
  Points points(300);
  for (Vector3f& p : points) p = Draw(random, 0.1);
  const Neighbours neighbours(points, 0.03f);
  for (int trial = 0; trial < 200; ++trial) {
    const Vector3f p = Draw(random, 0.2);
    int found = 0;
    neighbours.Around(p, [&](int i, float) { found += i + 1; });
    for (int i = 0; i < 300; ++i) found -= (i + 1) * ((points[i] - p).norm() < 0.03f);
    CHECK(found == 0);
  }
}

TEST(FeaturesDoNotDependOnThePose) {
  Random random(2);
  Patch patch = PatchOf(Hills(random, Eigen::Isometry3f::Identity()), kEye, 0.008f);
  const Eigen::MatrixXf before = Fpfh(patch, 0.03f);
  const Eigen::Isometry3f T = AnyPose(random);
  for (Vector3f& p : patch.points) p = T * p;
  for (Vector3f& n : patch.normals) n = T.linear() * n;
  CHECK((Fpfh(patch, 0.03f) - before).norm() < 0.01 * before.norm());
}

TEST(AlignmentFindsAnyPose) {
  Random random(3);
  const Patch source = PatchOf(Hills(random, Eigen::Isometry3f::Identity()), kEye, 0.005f);
  for (int trial = 0; trial < 3; ++trial) {
    const Eigen::Isometry3f T = AnyPose(random);
    const Alignment found = Align(source, PatchOf(Hills(random, T), T * kEye, 0.005f));
    const Pose error = T.cast<double>().inverse() * found.T_target_source;
    CHECK(error.translation().norm() < 0.001 && error.linear().trace() > 2.999);
    CHECK(found.overlap > 0.7);
  }
  CHECK(Align(source, PatchOf({}, kEye, 0.005f)).overlap == 0);
  CHECK(Refine(source, PatchOf({}, kEye, 0.005f), Pose::Identity()).overlap == 0);
}

}  // namespace
}  // namespace pyctrl
