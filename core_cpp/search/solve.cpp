#include "search/solve.hpp"

namespace pyctrl {
namespace {

/// What is left undone after some moves, and why.
SearchResult Judged(Problem problem, SearchSettings settings, const std::vector<Failure>& failures,
                    const std::vector<Move>& moves) {
  for (const Move& move : moves) problem.start[move.object] = move.goal;
  settings.trials = 0;
  SearchResult result = TreeSearch(problem, settings, failures).Run();
  result.moves = moves;
  return result;
}

}  // namespace

Solution Solve(const Problem& problem, const SearchSettings& settings, const Robot* robot,
               const MotionSettings& motion_settings) {
  std::vector<Failure> failures;
  std::optional<Solution> fallback;  // The best beginning of a plan that the arm could do.
  while (true) {
    Solution solution{TreeSearch(problem, settings, failures).Run(), {}};
    if (robot == nullptr) return solution;
    State state = problem.start;
    const size_t known_failures = failures.size();
    for (const Move& move : solution.search.moves) {
      std::vector<Pose> poses;
      for (const Stance& stance : state) poses.push_back(problem.T_base_table * PoseOf(stance));
      const Motion motion = PlanMove(*robot, problem.bodies, poses, move.object,
                                     problem.T_base_table * PoseOf(move.goal), motion_settings);
      if (!motion.check.ok()) {
        failures.push_back({state, move, motion.check});
      } else if (failures.size() == known_failures) {
        solution.motions.push_back(motion);
      }
      state[move.object] = move.goal;
    }
    if (failures.size() == known_failures) return solution;

    // Keep the beginning that leaves the fewest relations unmet, and of those the shortest.
    const Failure& first = failures[known_failures];
    while (true) {
      solution.search.moves.resize(solution.motions.size());
      solution.search = Judged(problem, settings, failures, solution.search.moves);
      solution.search.obstacles.emplace(first.move.object, first.check);
      const auto rank = [](const Solution& s) {
        return std::pair(s.search.unmet.size(), s.motions.size());
      };
      if (!fallback || rank(solution) <= rank(*fallback)) fallback = solution;
      if (solution.motions.empty()) break;
      solution.motions.pop_back();
    }
    if (static_cast<int>(failures.size()) >= settings.max_arm_failures) return *fallback;
  }
}

}  // namespace pyctrl
