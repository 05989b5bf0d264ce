#include "search/feasibility.hpp"
#include "search/tree_search.hpp"
#include "tests/check.hpp"

namespace pyctrl::test {
namespace {

const Body kCube = Box({0.04, 0.04, 0.04});

Stance CubeAt(double x, double y, int level) {
  return StanceOf(kCube, MakePose({x, y, 0.02 + 0.04 * level}));
}

/// Three cubes, shown with 2 on 1 and 3 on 2.
Problem Tower(const State& cubes) {
  Problem problem;
  problem.bodies = {Box({1, 1, 0.04}, false), kCube, kCube, kCube};
  problem.start = {StanceOf(problem.bodies[0], MakePose({0, 0, -0.02}))};
  problem.start.insert(problem.start.end(), cubes.begin(), cubes.end());
  problem.examples = {{problem.start[0], CubeAt(0, 0, 0), CubeAt(0, 0, 1), CubeAt(0, 0, 2)}};
  for (const int upper : {2, 3}) {
    Relation on{upper, upper - 1, {}, 1};
    on.bandwidth[kTableX] = on.bandwidth[kTableY] = on.bandwidth[kRise] = 0.005;
    problem.relations.push_back(on);
    problem.templates.push_back({on, {{0}}});
  }
  return problem;
}

SearchResult Search(const Problem& problem) { return TreeSearch(problem, {}, {}).Run(); }

TEST(ATowerIsBuiltFromTheBottom) {
  const auto result = Search(Tower({CubeAt(0.2, 0, 0), CubeAt(0, 0.2, 0), CubeAt(-0.2, 0, 0)}));
  CHECK(result.unmet.empty() && result.moves.size() == 2);
  CHECK(result.moves[0].object == 2 && result.moves[1].object == 3);
}

TEST(AFinishedTowerNeedsNoMove) {
  const auto result = Search(Tower({CubeAt(0.2, 0, 0), CubeAt(0.2, 0, 1), CubeAt(0.2, 0, 2)}));
  CHECK(result.unmet.empty() && result.moves.empty());
}

TEST(NothingIsPulledFromUnderAnother) {
  const Problem problem = Tower({CubeAt(0.2, 0, 0), CubeAt(0, 0.2, 0), CubeAt(0, 0.2, 1)});
  const auto result = Search(problem);
  CHECK(result.unmet.empty() && result.moves.size() == 3);
  State state = problem.start;
  for (const Move& move : result.moves) {
    CHECK(LyingOn(state, move.object).empty());
    state[move.object] = move.goal;
  }
}

TEST(APlaceMustBeFreeAndSupported) {
  const Problem problem = Tower({CubeAt(0.2, 0, 0), CubeAt(0, 0.2, 0), CubeAt(-0.2, 0, 0)});
  const auto verdict = [&](Stance goal) {
    return Settle(problem.bodies, problem.start, 3, goal).verdict;
  };
  CHECK(verdict(CubeAt(0.21, 0, 1)) == Verdict::kFeasible);
  CHECK(verdict(CubeAt(0.21, 0, 0)) == Verdict::kPenetration);
  CHECK(verdict(CubeAt(0.23, 0, 1)) == Verdict::kUnsupported);
  CHECK(verdict(CubeAt(0, 0, 1)) == Verdict::kUnsupported);
  CHECK(verdict(CubeAt(0.51, 0, 0)) == Verdict::kUnsupported);
}

}  // namespace
}  // namespace pyctrl::test
