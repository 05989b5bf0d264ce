#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "density/pair_density.hpp"

namespace pyctrl {

/// Where every body stands. Entry 0 is the table.
using State = std::vector<Stance>;
constexpr int kTable = 0;

/// One reading of an action: put `relation.object` where `relation.reference` votes for.
struct Template {
  Relation relation;
  std::vector<std::vector<int>> votes;  // Each vote is a cluster of examples.
};

/// Everything is in the skill's table frame, in which relations to the table are taken from the
/// origin, not from the middle of whatever part of the table is in view.
struct Problem {
  std::vector<Body> bodies;
  State start;
  std::vector<std::vector<std::optional<Stance>>> examples;  // Demonstrated end states, by body.
  std::vector<Relation> relations;
  std::vector<Template> templates;
  Pose T_base_table = Pose::Identity();
};

/// The frame from which relations to a body are measured.
inline Stance ReferenceFrame(int body, const Stance& stance) {
  if (body != kTable) return stance;
  Stance frame;
  frame.bottom_m = stance.top_m();
  return frame;
}

struct Move {
  int object = 0;
  int reference = -1;  // -1: set aside.
  Stance goal;
};

enum class Verdict {
  kUnchecked,  // A skipped check must never permit motion.
  kFeasible,
  kCovered,
  kPenetration,
  kUnsupported,
  kTooWide,
  kPickOutOfReach,
  kPickBlocked,
  kPlaceOutOfReach,
  kPlaceBlocked,
  kNoPath,
};

struct Check {
  Verdict verdict = Verdict::kUnchecked;
  std::vector<int> blockers;

  bool ok() const { return verdict == Verdict::kFeasible; }
};

struct SearchSettings {
  int trials = 600;
  int patience = 120;  // Trials without a better plan, once some plan meets every relation.
  int max_expansions = 6000;
  int max_arm_failures = 60;
  double tolerance = 3.0;  // Bandwidths within which a relation counts as met.
  std::uint64_t seed = 0;
};

}  // namespace pyctrl
