#include "registration/fpfh.hpp"

#include <array>

namespace pyctrl {
namespace {

constexpr int kBins = 11;
using Histogram = Eigen::Matrix<float, 3 * kBins, 1>;

int Bin(float value) { return std::clamp(static_cast<int>((value + 1) * kBins / 2), 0, kBins - 1); }

/// The three angles of the Darboux frame, which stands on the point that faces the other more.
std::array<int, 3> Bins(Vector3f line, Vector3f u, Vector3f other) {
  if (std::abs(u.dot(line)) < std::abs(other.dot(line))) std::swap(u, other), line = -line;
  const Vector3f v = line.cross(u).normalized();
  const float turn = std::atan2(u.cross(v).dot(other), u.dot(other)) / static_cast<float>(kPi);
  return {Bin(turn), kBins + Bin(v.dot(other)), 2 * kBins + Bin(u.dot(line))};
}

}  // namespace

Eigen::MatrixXf Fpfh(const Patch& patch, float radius_m) {
  struct Link {
    int a, b;
    float weight;
  };
  const int count = static_cast<int>(patch.points.size());
  const Neighbours neighbours(patch.points, radius_m);
  std::vector<Histogram> own(count, Histogram::Zero()), around(own);
  std::vector<Link> links;
  for (int a = 0; a < count; ++a) {
    neighbours.Around(patch.points[a], [&](int b, float squared) {
      if (b <= a || squared < 1e-12f) return;
      const float weight = 1 / std::sqrt(squared);
      const Vector3f line = (patch.points[b] - patch.points[a]) * weight;
      for (const int bin : Bins(line, patch.normals[a], patch.normals[b]))
        ++own[a][bin], ++own[b][bin];
      links.push_back({a, b, weight});
    });
  }
  const auto shares = [](const Histogram& h) -> Histogram { return h / (h.sum() + 1e-9f); };
  std::transform(own.begin(), own.end(), own.begin(), shares);
  for (const auto& [a, b, weight] : links)
    around[a] += weight * own[b], around[b] += weight * own[a];
  Eigen::MatrixXf features(3 * kBins, count);
  for (int a = 0; a < count; ++a) features.col(a) = own[a] + shares(around[a]);
  return features;
}

}  // namespace pyctrl
