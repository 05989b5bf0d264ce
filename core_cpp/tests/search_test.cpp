#include "search/feasibility.hpp"
#include "search/solve.hpp"
#include "tests/check.hpp"

namespace pyctrl::test {
namespace {

const Body kCube = Box({0.04, 0.04, 0.04});

Stance CubeAt(double x, double y, int level) {
  return StanceOf(kCube, MakePose({x, y, 0.02 + 0.04 * level}));
}

Shown ShownAt(int level) {
  return {PoseOf(CubeAt(0, 0, level)), CubeAt(0, 0, level), false, level ? level : -1, false};
}

/// Three cubes, shown with 2 on 1 and 3 on 2.
const Model kTower = [] {
  Model model{{{std::nullopt, ShownAt(0), ShownAt(1), ShownAt(2)}}, {}, {}, {2, 3}};
  for (const int upper : {2, 3}) {
    Relation on{upper, upper - 1, {}, true, true, false, {{0}}};
    on.bandwidth[kTableX] = on.bandwidth[kTableY] = on.bandwidth[kRise] = 0.005;
    model.relations.push_back(on);
  }
  model.groups = {{{{{{1, kTable, -1}, {2, 1, 0}, {3, 2, 1}}, true}}, {{{0}, 1.0}}}};
  return model;
}();

Problem Tower(const State& cubes) {
  std::vector<Pose> poses = {MakePose({0, 0, -0.02})};
  for (const Stance& cube : cubes) poses.push_back(PoseOf(cube));
  return Problem(kTower, {Box({1, 1, 0.04}, false), kCube, kCube, kCube}, poses, {-1, -1, -1, -1},
                 Pose::Identity());
}

Outcome Search(const Problem& problem) { return Improvise(problem, {}).outcome; }

TEST(ATowerIsBuiltFromTheBottom) {
  const auto result = Search(Tower({CubeAt(0.2, 0, 0), CubeAt(0, 0.2, 0), CubeAt(-0.2, 0, 0)}));
  CHECK(result.undone.empty() && result.moves.size() == 2);
  CHECK(result.moves[0].object == 2 && result.moves[1].object == 3);
}

TEST(AFinishedTowerNeedsNoMove) {
  const auto result = Search(Tower({CubeAt(0.2, 0, 0), CubeAt(0.2, 0, 1), CubeAt(0.2, 0, 2)}));
  CHECK(result.undone.empty() && result.moves.empty());
}

TEST(NothingIsPulledFromUnderAnother) {
  const Problem problem = Tower({CubeAt(0.2, 0, 0), CubeAt(0, 0.2, 0), CubeAt(0, 0.2, 1)});
  const auto result = Search(problem);
  CHECK(result.undone.empty() && result.moves.size() == 3);
  State state = problem.start;
  for (const Move& move : result.moves) {
    CHECK(LyingOn(state, move.object).empty());
    state[move.object] = move.goal;
  }
}

TEST(ThePublishedSearchBuildsTheTowerToo) {
  const State start = {CubeAt(0.2, 0, 0), CubeAt(0, 0.2, 0), CubeAt(-0.2, 0, 0)};
  const Showing shown = {{Pose::Identity(), ShownAt(0).pose, PoseOf(start[1]), PoseOf(start[2])},
                         {{2, ShownAt(1).pose}, {3, ShownAt(2).pose}}};
  SearchSettings settings;
  settings.iterations = 500;
  const Lore lore({shown}, 0.05, 0.05, {});
  const Outcome result = TeachAndImprovise(Tower(start), lore, settings, {}).outcome;
  CHECK(result.undone.empty() && result.moves.size() == 2);
}

TEST(APileThatWouldToppleIsRefused) {
  const Problem problem = Tower({CubeAt(0, 0, 0), CubeAt(0.015, 0, 1), CubeAt(-0.2, 0, 0)});
  for (const auto& [x, verdict] :
       {std::pair(0.01, Verdict::kFeasible), {0.03, Verdict::kUnsupported}}) {
    Stance goal = CubeAt(x, 0, 2);
    CHECK(Settle(problem.bodies, problem.start, 3, goal).verdict == verdict);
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
