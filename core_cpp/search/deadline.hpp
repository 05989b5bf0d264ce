#pragma once

#include <chrono>

namespace pyctrl {

class Deadline {
 public:
  /// One of zero seconds never passes.
  explicit Deadline(double seconds) : seconds_(seconds) {}

  bool passed() const {
    return seconds_ > 0 && std::chrono::duration<double>(Clock::now() - began_).count() > seconds_;
  }

 private:
  using Clock = std::chrono::steady_clock;
  const Clock::time_point began_ = Clock::now();
  const double seconds_;
};

}  // namespace pyctrl
