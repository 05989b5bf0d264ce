#pragma once

// The three histograms that describe how one object stands to another (Abdo 6.2).

#include <array>
#include <vector>

namespace pyctrl::relations {

constexpr int kAngleBins = 18;    // Over half a turn.
constexpr int kDistanceBins = 3;  // The last has no upper end.
constexpr double kDistanceBin_m = 0.06;
constexpr int kSize = 2 * kAngleBins + kDistanceBins;

using Point = std::array<double, 3>;
using Points = std::vector<Point>;
using Descriptor = std::array<double, kSize>;

/// Theta, phi, then the shortest tenth of the distances. The z axis points up. Each histogram sums
/// to one, unless no pair of points defines its angle.
Descriptor Describe(const Points& reference, const Points& other);

}  // namespace pyctrl::relations
