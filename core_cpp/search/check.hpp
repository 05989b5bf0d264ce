#pragma once

#include <vector>

namespace pyctrl {

constexpr int kTable = 0;  // Among the bodies.

enum class Verdict {
  kUnchecked,  // A skipped check must never permit motion.
  kFeasible,
  kUnmet,
  kFixed,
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
  std::vector<int> blockers = {};
  bool by_points = false;  // Points of the cloud are in the way too.

  bool ok() const { return verdict == Verdict::kFeasible; }
};

}  // namespace pyctrl
