#include "relations/descriptor.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace pyctrl::relations {
namespace {

constexpr double kTiny_m2 = 1e-14;  // A shorter vector has no direction.

double Dot(const Point& a, const Point& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
Point Minus(const Point& a, const Point& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }

/// An angle's bin from its cosine. No cell of the table holds more than one edge.
class AngleBins {
 public:
  AngleBins() {
    for (int i = 0; i < kAngleBins; ++i) edge_[i] = std::cos((i + 1) * std::acos(-1) / kAngleBins);
    edge_.back() = -2;
    for (int cell = 0, bin = 0; cell <= kCells; ++cell) {
      while (1 - 2.0 * cell / kCells < edge_[bin] - 1e-9) ++bin;
      first_[cell] = bin;
    }
  }

  int operator()(double cosine) const {
    const int bin = first_[std::clamp(static_cast<int>((1 - cosine) * (kCells / 2)), 0, kCells)];
    return bin + (cosine <= edge_[bin]);
  }

 private:
  static constexpr int kCells = 256;
  std::array<double, kAngleBins> edge_;
  std::array<int, kCells + 1> first_;
};

void Normalise(double* first, int count) {
  const double sum = std::max(std::accumulate(first, first + count, 0.0), 1.0);
  for (int i = 0; i < count; ++i) first[i] /= sum;
}

}  // namespace

Descriptor Describe(const Points& reference, const Points& other) {
  static const AngleBins bin_of;
  Point centre{};
  for (const Point& p : reference) {
    for (int i = 0; i < 3; ++i) centre[i] += p[i] / reference.size();
  }
  std::array<long, kSize> counts{};
  long *theta = counts.data(), *phi = theta + kAngleBins, *distance = phi + kAngleBins;
  for (const Point& p : reference) {
    // Phi is the angle about `out`, from `up` to the way to the other point.
    Point out = Minus(p, centre);
    const double out_m2 = Dot(out, out), level_m2 = out[0] * out[0] + out[1] * out[1];
    for (double& x : out) x /= std::sqrt(std::max(out_m2, kTiny_m2));
    const double level = std::max(std::hypot(out[0], out[1]), 1e-12);
    const Point up = {-out[2] * out[0] / level, -out[2] * out[1] / level, level};
    for (const Point& q : other) {
      const Point way = Minus(q, p);
      const double way_m2 = Dot(way, way), way_m = std::sqrt(way_m2), along_m = Dot(way, out);
      const double across_m2 = way_m2 - along_m * along_m;
      ++distance[static_cast<int>(std::min(kDistanceBins - 1.0, way_m / kDistanceBin_m))];
      if (out_m2 > kTiny_m2 && way_m2 > kTiny_m2) ++theta[bin_of(along_m / way_m)];
      if (level_m2 > kTiny_m2 && across_m2 > kTiny_m2) {
        ++phi[bin_of(Dot(way, up) / std::sqrt(across_m2))];
      }
    }
  }
  // The shortest tenth fills the bins from the first on, so nothing needs sorting.
  long left = (reference.size() * other.size() + 9) / 10;
  for (int i = 0; i < kDistanceBins; ++i) left -= distance[i] = std::min(distance[i], left);

  Descriptor result;
  std::copy(counts.begin(), counts.end(), result.begin());
  Normalise(&result[0], kAngleBins);
  Normalise(&result[kAngleBins], kAngleBins);
  Normalise(&result[2 * kAngleBins], kDistanceBins);
  return result;
}

}  // namespace pyctrl::relations
