#include "relations/descriptor.hpp"

#include "tests/check.hpp"

namespace pyctrl::relations {
namespace {

TEST(APointOverALevelPairLiesAtPhiZero) {
  const Descriptor d = Describe({{0.02, 0, 0}, {-0.02, 0, 0}}, {{0, 0, 0.1}});
  CHECK(d[10] == 1);  // Theta is 101 degrees.
  CHECK(d[kAngleBins] == 1);
  CHECK(d[2 * kAngleBins + 1] == 1);
}

TEST(PointsThatDefineNoAngleAreLeftOut) {
  const Descriptor d = Describe({{1, 2, 3}}, {{1, 2, 3}, {1e9, 0, 0}});
  for (int i = 0; i < kSize; ++i) CHECK(d[i] == (i == 2 * kAngleBins));
  for (const double share : Describe({}, {})) CHECK(share == 0);
}

}  // namespace
}  // namespace pyctrl::relations
