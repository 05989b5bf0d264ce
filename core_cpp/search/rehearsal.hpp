#pragma once

#include <unordered_map>

#include "motion/move_planner.hpp"
#include "search/abilities.hpp"

namespace pyctrl {

/// Plans the arm's paths for whole plans, on several threads, and remembers each move's answer.
/// An answer depends on the move, its state and the seed alone.
class Rehearsal {
 public:
  Rehearsal(const Problem& problem, const Robot& robot, Cloud cloud, const MotionSettings& settings,
            int threads)
      : problem_(problem), robot_(robot), cloud_(cloud), settings_(settings), threads_(threads) {}

  using Motions = std::vector<std::shared_ptr<Motion>>;

  /// One motion for each move. Those that fail are also added to `failures`.
  Motions Try(const std::vector<Move>& moves, std::vector<Failure>& failures);

 private:
  const Problem& problem_;
  const Robot& robot_;
  const Cloud cloud_;
  const MotionSettings& settings_;
  const int threads_;
  std::unordered_map<std::string, std::shared_ptr<Motion>> known_;
};

}  // namespace pyctrl
