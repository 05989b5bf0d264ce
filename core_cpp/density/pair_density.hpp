#pragma once

#include <array>
#include <vector>

#include "geometry/body.hpp"

namespace pyctrl {

/// The ways in which a relative pose is measured. The demonstrations decide which ones count.
enum Axis { kOwnX, kOwnY, kTableX, kTableY, kDistance, kRise, kHeading, kHeight, kAxisCount };

/// How one object should stand relative to another.
struct Relation {
  int object = 0;
  int reference = 0;
  std::array<double, kAxisCount> bandwidth{};  // Zero leaves an axis free.
  int stacking = 0;    // Rise runs bottom to bottom (0), bottom to top (1) or top to bottom (-1).
  bool sided = false;  // Sides of the reference that look alike are not interchangeable.
  double weight = 1.0;

  bool Uses(Axis axis) const { return bandwidth[axis] > 0; }
  bool UsesOwnFrame() const { return Uses(kOwnX) || Uses(kOwnY); }
};

/// One demonstrated relative pose.
struct PairSample {
  Stance object, reference;
};

double Rise(const Stance& object, const Stance& reference, int stacking);

/// Symmetry of the difference between two headings.
int JointTurns(int a, int b);

/// The rotations that carry a demonstrated reference onto the present one, likeliest first.
struct Turns {
  Turns(const Stance& shown, const Stance& now, bool sided, bool tracked);
  const double* begin() const { return angles_rad.data(); }
  const double* end() const { return angles_rad.data() + count; }

  std::array<double, 12> angles_rad;
  int count = 0;
};

/// A kernel density over a pair's relative pose, with a bandwidth for each axis.
class PairDensity {
 public:
  struct Fit {
    double density = 0.0;  // Mean of the kernels, each of which peaks at 1.
    double miss = 1e9;     // Bandwidths between here and the nearest demonstration.
  };

  PairDensity(const Relation& relation, std::vector<PairSample> samples, bool tracked)
      : relation_(relation), samples_(std::move(samples)), tracked_(tracked) {}

  Fit Evaluate(const Stance& object, const Stance& reference) const;
  const Relation& relation() const { return relation_; }

 private:
  double Squared(Axis axis, double error) const;

  Relation relation_;
  std::vector<PairSample> samples_;
  bool tracked_;
};

}  // namespace pyctrl
