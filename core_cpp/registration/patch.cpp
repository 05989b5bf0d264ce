#include "registration/patch.hpp"

#include <Eigen/Eigenvalues>
#include <cstdint>
#include <numeric>

namespace pyctrl {
namespace {

constexpr float kNormalVoxels = 2.2f, kMostCells = 48;

/// For each point the number of its voxel, counted in the order of first use.
std::vector<int> Voxels(const Points& points, float voxel_m, int& count) {
  int bits = 4;
  while ((std::size_t{1} << bits) < 2 * points.size()) ++bits;
  std::vector<std::pair<std::uint64_t, int>> table(std::size_t{1} << bits, {0, -1});
  std::vector<int> voxels;
  voxels.reserve(points.size());
  count = 0;
  for (const Vector3f& p : points) {
    const auto c =
        ((p.array() / voxel_m).max(-3e4f).min(3e4f) + 32768).cast<std::uint64_t>().eval();
    const std::uint64_t key = c.x() << 32 | c.y() << 16 | c.z();
    std::size_t slot = key * 0x9E3779B97F4A7C15 >> (64 - bits);
    while (table[slot].second >= 0 && table[slot].first != key)
      slot = (slot + 1) & (table.size() - 1);
    if (table[slot].second < 0) table[slot] = {key, count++};
    voxels.push_back(table[slot].second);
  }
  return voxels;
}

Points Means(const Points& values, const std::vector<int>& voxels, int count) {
  Points means(count, Vector3f::Zero());
  std::vector<float> sizes(count);
  for (std::size_t i = 0; i < values.size(); ++i) means[voxels[i]] += values[i], ++sizes[voxels[i]];
  for (int i = 0; i < count; ++i) means[i] /= sizes[i];
  return means;
}

}  // namespace

Neighbours::Neighbours(const Points& points, float radius_m) : squared_(radius_m * radius_m) {
  Eigen::AlignedBox3f box(points.empty() ? Vector3f::Zero() : points[0]);
  for (const Vector3f& p : points) box.extend(p);
  corner_ = box.min();
  scale_ = 1 / std::max(radius_m, box.sizes().maxCoeff() / kMostCells);
  size_ = Cell(box.max()) + 1;
  const auto flat = [&](const Vector3f& p) {
    const Eigen::Array3i c = Cell(p);
    return (c.z() * size_.y() + c.y()) * size_.x() + c.x();
  };
  starts_.assign(size_.prod() + 1, 0);
  for (const Vector3f& p : points) ++starts_[flat(p)];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  indices_.resize(points.size()), sorted_.resize(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const int place = --starts_[flat(points[i])];
    indices_[place] = static_cast<int>(i), sorted_[place] = points[i];
  }
}

Patch PatchOf(const Points& points, const Vector3f& eye, float voxel_m) {
  int count;
  const std::vector<int> voxels = Voxels(points, voxel_m, count);
  const Points means = Means(points, voxels, count);
  const Neighbours neighbours(means, kNormalVoxels * voxel_m);
  Patch patch{{}, {}, voxel_m};
  for (const Vector3f& p : means) {
    Vector3f sum = Vector3f::Zero();
    Eigen::Matrix3f squares = Eigen::Matrix3f::Zero();
    float size = 0;
    neighbours.Around(p, [&](int i, float) {
      const Vector3f d = means[i] - p;
      sum += d, squares += d * d.transpose(), ++size;
    });
    if (size < 4) continue;
    Eigen::SelfAdjointEigenSolver<Eigen::Matrix3f> solver;
    const Vector3f n =
        solver.computeDirect(squares - sum * sum.transpose() / size).eigenvectors().col(0);
    patch.points.push_back(p), patch.normals.push_back(n.dot(eye - p) < 0 ? -n : n);
  }
  return patch;
}

Patch Coarser(const Patch& patch, float voxel_m) {
  int count;
  const std::vector<int> voxels = Voxels(patch.points, voxel_m, count);
  Patch coarse{Means(patch.points, voxels, count), Means(patch.normals, voxels, count), voxel_m};
  for (Vector3f& normal : coarse.normals) normal.normalize();
  return coarse;
}

}  // namespace pyctrl
