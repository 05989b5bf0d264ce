#include <cmath>

#include "decisions/decide.hpp"
#include "decisions/grounding.hpp"
#include "tests/check.hpp"

namespace pyctrl::decisions {
namespace {

enum Predicate { kDone, kDo };

/// Each chore is done by its own action, nine times in ten.
Description Chores(int count) {
  Description d;
  d.operators = {{{1, kDone, -1}, 0.9, {}, {1, kDo, -1}}};
  d.objects = count, d.horizon = 3 * count;
  for (int i = 0; i < count; ++i) d.actions.push_back({1, kDo, i}), d.goal.push_back({1, kDone, i});
  return d;
}

TEST(TheChanceOfOneChoreIsThatOfThreeTries) {
  const Decision decision = Decide(Ground(Chores(1)), {}, Budget(1e6, 0), 0);
  CHECK(decision.exact && std::abs(decision.chance - 0.999) < 1e-9);
}

TEST(TooManyChoresToListAreDoneOnceEach) {
  const Decision decision = Decide(Ground(Chores(70)), {}, Budget(4e6, 0), 0);
  CHECK(!decision.exact && decision.actions.size() == 70 && decision.chance > 0.99);
}

TEST(TheBestPaidChoreComesFirst) {
  Description d = Chores(20);
  for (const Literal& done : d.goal) d.rewards.push_back({done[2] == 7 ? 5.0 : 1.0, {done}, -1});
  d.goal.clear(), d.horizon = 8;
  const Decision decision = Decide(Ground(d), {}, Budget(4e6, 0), 0);
  CHECK(!decision.exact && decision.actions[0] == 7);
}

}  // namespace
}  // namespace pyctrl::decisions
