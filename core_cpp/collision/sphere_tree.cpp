#include "collision/sphere_tree.hpp"

#include <algorithm>

#include "simd/convert.hpp"

namespace pyctrl {
namespace {

constexpr double kRounding_m = 1e-5;  // More than single precision loses.
const Sphere kFarAway = {{1e6, 1e6, 1e6}, 0.0};

simd::Balls Block(const std::vector<Sphere>& spheres, size_t first) {
  simd::Balls block;
  for (size_t lane = 0; lane < simd::kLanes; ++lane) {
    const Sphere& s = first + lane < spheres.size() ? spheres[first + lane] : kFarAway;
    block.x[lane] = s.centre.x(), block.y[lane] = s.centre.y(), block.z[lane] = s.centre.z();
    block.radius[lane] = s.radius_m + kRounding_m;
  }
  return block;
}

}  // namespace

Sphere Around(const std::vector<Sphere>& spheres) {
  if (spheres.empty()) return kFarAway;
  Vector3d centre = Vector3d::Zero();
  for (const Sphere& sphere : spheres) centre += sphere.centre / spheres.size();
  Sphere best = {centre, 1e18};
  for (int step = 0; step < 24; ++step) {
    const Sphere* furthest = &spheres[0];
    double radius_m = 0.0;
    for (const Sphere& sphere : spheres) {
      const double reach_m = (sphere.centre - centre).norm() + sphere.radius_m;
      if (reach_m > radius_m) radius_m = reach_m, furthest = &sphere;
    }
    if (radius_m < best.radius_m) best = {centre, radius_m};
    centre += (furthest->centre - centre) / (step + 4);
  }
  return best;
}

std::vector<std::vector<Sphere>> Groups(std::vector<Sphere> spheres, size_t most) {
  if (spheres.empty()) return {};
  if (spheres.size() <= most) return {spheres};
  Eigen::AlignedBox3d box;
  for (const Sphere& sphere : spheres) box.extend(sphere.centre);
  int longest;
  box.sizes().maxCoeff(&longest);
  std::stable_sort(spheres.begin(), spheres.end(), [&](const Sphere& a, const Sphere& b) {
    return a.centre[longest] < b.centre[longest];
  });
  const size_t count = (spheres.size() + most - 1) / most;
  const auto middle = spheres.begin() + spheres.size() * (count / 2) / count;
  auto groups = Groups({spheres.begin(), middle}, most);
  for (auto& group : Groups({middle, spheres.end()}, most)) groups.push_back(std::move(group));
  return groups;
}

SphereTrees::SphereTrees(const std::vector<std::vector<Sphere>>& sets) {
  std::vector<size_t> firsts;
  for (const std::vector<Sphere>& spheres : sets) {
    const auto groups = Groups(spheres, simd::kLanes);
    std::vector<Sphere> bounds;
    for (const auto& group : groups) bounds.push_back(Around(group));
    firsts.push_back(blocks_.size());
    for (size_t i = 0; i < bounds.size(); i += simd::kLanes) blocks_.push_back(Block(bounds, i));
    simd::BallTree tree{};
    tree.blocks = blocks_.size() - firsts.back();
    for (const auto& group : groups) blocks_.push_back(Block(group, 0));
    const Sphere root = Around(spheres);
    simd::Copy(root.centre, tree.root.centre);
    tree.root.radius = root.radius_m + kRounding_m;
    trees_.push_back(tree);
  }
  for (size_t i = 0; i < trees_.size(); ++i) {
    trees_[i].bounds = blocks_.data() + firsts[i];
    trees_[i].leaves = trees_[i].bounds + trees_[i].blocks;
  }
}

}  // namespace pyctrl
