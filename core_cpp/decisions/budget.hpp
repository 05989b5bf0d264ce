#pragma once

#include <algorithm>
#include <chrono>

namespace pyctrl::decisions {

/// Counts work, so that a search without a deadline ends at the same place on every machine.
/// A unit is about the test of one condition.
class Budget {
 public:
  /// A deadline of zero seconds never passes.
  Budget(double work, double deadline_s) : work_(work), deadline_s_(deadline_s) {}

  void Spend(long work) { spent_ += work; }

  /// The part that is gone, of the work or of the time.
  double used() const {
    if (deadline_s_ <= 0) return spent_ / work_;
    const std::chrono::duration<double> gone_s = Clock::now() - began_;
    return std::max(spent_ / work_, gone_s.count() / deadline_s_);
  }

  double share(double work) const { return work / work_; }

 private:
  using Clock = std::chrono::steady_clock;
  const Clock::time_point began_ = Clock::now();
  const double work_, deadline_s_;
  long spent_ = 0;
};

}  // namespace pyctrl::decisions
