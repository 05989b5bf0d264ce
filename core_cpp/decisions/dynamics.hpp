#pragma once

#include "decisions/budget.hpp"
#include "decisions/task.hpp"

namespace pyctrl::decisions {

/// What a step may do to one state.
struct Effects {
  std::vector<const Change*> changes;  // At most one for an atom.
  const Binding* rule = nullptr;
  bool idle = true;  // The action adds nothing to what happens anyway.
};

struct Successor {
  State state;
  double probability;
};

struct StateHash {
  std::size_t operator()(const State& state) const;
};

class Dynamics {
 public:
  Dynamics(const Task& task, Budget& budget, std::uint64_t seed);

  void Events(const State& state, Effects& events) const;
  void Apply(const State& state, int action, const Effects& events, Effects& effects) const;

  /// The actions that differ: of those that only let time pass, one for each way of being paid.
  std::vector<int> Choices(const State& state, const Effects& events) const;

  /// Likeliest first. If there are over `limit`, it gives a sample and returns false.
  bool Successors(const State& state, const Effects& effects, int limit,
                  std::vector<Successor>& successors) const;

  /// Under one `luck` an atom meets the same fate whatever the action, so that actions compare
  /// well.
  void Draw(const State& state, const Effects& effects, std::uint64_t luck, State& next) const;
  void Likeliest(const State& state, const Effects& effects, State& next) const;

  double Earned(int action, const State& next) const;
  bool OutOfOrder(const State& state, const State& next) const;
  bool AtGoal(const State& state) const { return !task.goal.empty() && Holds(state, task.goal); }

  /// What the goal is worth beside the rewards, and what a broken order costs.
  double stake() const { return stake_; }

  const Task& task;
  Budget& budget;
  const std::uint64_t seed;

 private:
  void Cover(const State& state, const std::vector<Change>& changes, Effects& effects) const;

  std::vector<int> kinds_;  // Actions of one kind earn the same rewards. Waiting is of kind 0.
  double stake_ = 0;
};

}  // namespace pyctrl::decisions
