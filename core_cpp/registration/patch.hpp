#pragma once

#include <algorithm>
#include <vector>

#include "geometry/pose.hpp"

namespace pyctrl {

using Eigen::Vector3f;
using Points = std::vector<Vector3f>;

/// A piece of measured surface, with about one point to a voxel.
struct Patch {
  Points points, normals;
  float voxel_m;
};

/// The mean of each voxel. Normals face the `eye` that measured the points.
Patch PatchOf(const Points& points, const Vector3f& eye, float voxel_m);
Patch Coarser(const Patch& patch, float voxel_m);

/// Finds the points within one radius. It keeps a copy of them, in the order of its cells.
class Neighbours {
 public:
  Neighbours(const Points& points, float radius_m);

  /// Calls `visit(index, squared distance)`.
  template <class Visit>
  void Around(const Vector3f& p, Visit visit) const {
    const Eigen::Array3i c = Cell(p), low = (c - 1).max(0), high = (c + 1).min(size_ - 1);
    if ((low > high).any()) return;
    for (int z = low.z(); z <= high.z(); ++z) {
      for (int y = low.y(); y <= high.y(); ++y) {
        const int row = (z * size_.y() + y) * size_.x();
        for (int i = starts_[row + low.x()]; i < starts_[row + high.x() + 1]; ++i) {
          const float squared = (sorted_[i] - p).squaredNorm();
          if (squared < squared_) visit(indices_[i], squared);
        }
      }
    }
  }

  /// -1 if there is none.
  int Nearest(const Vector3f& p) const {
    int best = -1;
    float least = squared_;
    Around(p, [&](int i, float squared) {
      if (squared < least) best = i, least = squared;
    });
    return best;
  }

 private:
  Eigen::Array3i Cell(const Vector3f& p) const {
    return (((p - corner_).array() * scale_).max(-2.f).min(1e3f) + 2).cast<int>() - 2;
  }

  float squared_, scale_;
  Vector3f corner_;
  Eigen::Array3i size_;
  std::vector<int> starts_, indices_;
  Points sorted_;
};

}  // namespace pyctrl
