#include "search/solve.hpp"

namespace pyctrl {

Solution Solve(const Problem& problem, const SearchSettings& settings, const Robot* robot,
               const MotionSettings& motion_settings) {
  std::vector<Failure> failures;
  Solution fallback;  // The longest beginning of a plan that the arm could do.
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

    // Setting something aside is only worth it for the move that follows.
    size_t usable = solution.motions.size();
    while (usable > 0 && solution.search.moves[usable - 1].reference < 0) --usable;
    if (usable >= fallback.motions.size()) {
      const Failure& first = failures[known_failures];
      solution.search.moves.resize(usable);
      solution.motions.resize(usable);
      solution.search.obstacles = {{first.move.object, first.check}};
      fallback = solution;
    }
    if (static_cast<int>(failures.size()) >= settings.max_arm_failures) break;
  }
  // Judge the shortened plan by the state in which it ends.
  Problem after = problem;
  for (const Move& move : fallback.search.moves) after.start[move.object] = move.goal;
  SearchSettings no_search = settings;
  no_search.trials = 0;
  SearchResult judged = TreeSearch(after, no_search, failures).Run();
  judged.moves = fallback.search.moves;
  judged.obstacles.merge(fallback.search.obstacles);
  return {judged, fallback.motions};
}

}  // namespace pyctrl
