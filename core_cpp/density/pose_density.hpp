#pragma once

#include <vector>

#include "geometry/pose.hpp"
#include "simd/kernels.hpp"

namespace pyctrl {

using simd::Placement;

constexpr Placement kOrigin = {{0, 0, 0}, {0, 0, 0, 1}};

Placement PlacementOf(const Pose& pose);
Pose PoseOf(const Placement& placement);
Placement operator*(const Placement& a, const Placement& b);

/// The pose of `object` in the frame of `reference`.
Placement Relative(const Placement& reference, const Placement& object);

/// Abdo's distance (4.12): half the metres, and half the angle as a share of a half turn.
double Apart(const Placement& a, const Placement& b);

struct Cluster {
  Placement mean;
  double weight;
};

/// Complete linkage, until no two poses of a cluster would be more than `within` apart.
std::vector<Cluster> Clustered(const std::vector<Cluster>& poses, double within);

/// Poses laid out for the density kernel, with a sum for each.
class PoseBatch {
 public:
  void Clear() { count_ = 0; }
  void Push(const Placement& pose);

  /// Replaces the poses with rows of a position and a quaternion.
  void Assign(const double* rows, size_t count);

  /// Adds to each sum the density of its pose relative to `other`, or the other way round.
  void Add(const simd::Density& density, const Placement& other = kOrigin, bool swapped = false,
           const simd::Kernels& kernels = simd::Best());
  float sum(size_t i) const { return sums_[i]; }

 private:
  std::vector<simd::Placements> blocks_;
  std::vector<float> sums_;
  size_t count_ = 0;
};

/// Abdo's density (4.10), with each kernel normalised as there.
simd::Density DensityOf(const std::vector<Placement>& samples, double bandwidth, double weight = 1);

}  // namespace pyctrl
