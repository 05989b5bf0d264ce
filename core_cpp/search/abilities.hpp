#pragma once

#include "motion/grasps.hpp"
#include "search/problem.hpp"

namespace pyctrl {

/// A move that the arm could not make, and the state in which it was tried.
struct Failure {
  State state;
  Move move;
  Check check;
  bool strained = false;  // Only a tilted gripper reaches its goal.

  bool AtPick() const;
};

/// What the search knows of the arm: its reach at once, and the rest from the moves that failed.
class Abilities {
 public:
  /// With no robot, anything that is movable can be moved anywhere.
  Abilities(const Problem& problem, const Robot* robot);

  /// Whether a body can be taken from where it starts, once the movable ones are out of the way.
  const Check& Pick(int body);

  /// The same for putting it down. `doubt` grows with each sign that this will be hard.
  Check Place(int body, const Stance& goal, double& doubt);

  /// The failure that this move would repeat, if any.
  Check Recall(const State& state, const Move& move) const;

  /// With `finally`, or after many failures, the body is not tried again.
  void Learn(Failure failure, bool finally);

  const std::vector<Failure>& failures() const { return failures_; }

 private:
  enum class Reach { kUpright, kTilted, kNone };

  Reach Reaches(int body, const Stance& stance);
  bool AllFixed(const std::vector<int>& bodies) const;

  const Problem& problem_;
  const Robot* robot_;
  std::vector<Check> picks_;
  std::vector<std::optional<std::vector<Grasp>>> grasps_;
  std::vector<Failure> failures_;
};

/// Places that are nearer than this count as one when a failure is recalled.
constexpr double kSamePlace_m = 0.006;

}  // namespace pyctrl
