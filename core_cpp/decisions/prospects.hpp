#pragma once

#include "decisions/dynamics.hpp"

namespace pyctrl::decisions {

/// A guess at the rewards to come, for each time, that is learned from trials. It is linear in the
/// atoms and in the conditions of the outside events, which tell what is about to happen.
class Prospects {
 public:
  explicit Prospects(const Dynamics& dynamics);

  /// Moves the guess towards the target, and returns what it was.
  double Learn(const State& state, int time, double target);

  /// Sets what `Gain` compares with: the state after only these events.
  void Expect(const State& state, const Effects& events);
  double Gain(const State& state, const Effects& effects, int time);

 private:
  double Chance(const Facts& feature, const std::vector<double>& truths) const;

  const Dynamics& dynamics_;
  std::vector<Facts> features_;
  std::vector<std::vector<int>> users_;       // By atom.
  std::vector<std::vector<double>> weights_;  // By time: the features', then a constant.
  std::vector<double> usual_, truths_;        // By atom: its chance of being true next.
  std::vector<long> stamps_;                  // By feature.
  std::vector<int> touched_;
  long stamp_ = 0;
};

}  // namespace pyctrl::decisions
