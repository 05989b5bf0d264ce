#pragma once

// A planning task without variables. A fact is an atom with a truth: 2 * atom + truth.

#include <cstdint>
#include <vector>

namespace pyctrl::decisions {

using State = std::vector<std::uint64_t>;  // A bit for each atom.
using Facts = std::vector<int>;

constexpr int kWait = -1;

inline bool Holds(const State& state, int fact) {
  return static_cast<int>(state[fact >> 7] >> (fact >> 1 & 63) & 1) == (fact & 1);
}

inline bool Holds(const State& state, const Facts& facts) {
  for (const int fact : facts) {
    if (!Holds(state, fact)) return false;
  }
  return true;
}

inline void Make(State& state, int fact) {
  if (!Holds(state, fact)) state[fact >> 7] ^= std::uint64_t{1} << (fact >> 1 & 63);
}

struct Change {
  int head;
  int rank;  // Of those that cover an atom, the lowest decides.
  double probability;
  Facts when;
};

struct Outcome {
  double probability;
  Facts facts;
};

struct Binding {
  Facts when;
  std::vector<Outcome> outcomes;
};

struct Action {
  std::vector<Change> changes;              // By atom, then by rank.
  std::vector<std::vector<Binding>> rules;  // The first with just one binding that holds applies.
};

struct Reward {
  double value;
  Facts when;
  std::vector<bool> actions;  // Which of them earn it. Empty: every step does.
};

struct Task {
  int atoms = 0;
  State start;
  std::vector<Action> actions;
  std::vector<Change> events;  // By atom, then by rank.
  Facts goal;
  std::vector<std::pair<int, int>> order;  // The second may come to hold only while the first does.
  std::vector<Reward> rewards;
  int horizon = 0;
  bool may_wait = false;
};

}  // namespace pyctrl::decisions
