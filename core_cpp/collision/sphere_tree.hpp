#pragma once

#include <vector>

#include "geometry/pose.hpp"
#include "simd/kernels.hpp"

namespace pyctrl {

struct Sphere {
  Vector3d centre = Vector3d::Zero();
  double radius_m = 0.0;
};

/// Nearly the smallest sphere around the others.
Sphere Around(const std::vector<Sphere>& spheres);

/// Splits spheres into compact groups of at most `most`.
std::vector<std::vector<Sphere>> Groups(std::vector<Sphere> spheres, size_t most);

/// Sets of spheres, each laid out as the kernels take it.
class SphereTrees {
 public:
  explicit SphereTrees(const std::vector<std::vector<Sphere>>& sets);
  SphereTrees(const SphereTrees&) = delete;  // The trees point into the blocks.

  const std::vector<simd::BallTree>& trees() const { return trees_; }

 private:
  std::vector<simd::Balls> blocks_;
  std::vector<simd::BallTree> trees_;
};

}  // namespace pyctrl
