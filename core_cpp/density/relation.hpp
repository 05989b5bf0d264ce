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
  bool on = false;       // The rise runs from the reference's top, not from its bottom.
  bool contact = false;  // On or in, in every demonstration.
  bool sided = false;    // Sides of the reference that look alike are not interchangeable.
  std::vector<std::vector<int>> votes = {};  // Clusters of examples, the largest first.

  bool Uses(Axis axis) const { return bandwidth[axis] > 0; }
  bool UsesOwnFrame() const { return Uses(kOwnX) || Uses(kOwnY); }
  bool UsesTableFrame() const { return Uses(kTableX) || Uses(kTableY); }
  bool IsByDistance() const { return Uses(kDistance) && !UsesOwnFrame() && !UsesTableFrame(); }
};

double Rise(const Stance& object, const Stance& reference, bool on);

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

struct PairOf {
  const Stance &object, &reference;
};

/// How many bandwidths lie between two relative poses, in place, level or heading, whichever is
/// most. `tracked` is the reference's.
double Miss(const Relation& relation, const PairOf& shown, const PairOf& now, bool tracked);

}  // namespace pyctrl
