#include "operators/learn.hpp"
#include "tests/check.hpp"

namespace pyctrl::operators {
namespace {

enum : uint16_t { kLit, kWire, kPress };
constexpr int kLamps = 4;

/// Pressing a lamp lights those that it is wired to, and lamps go out by themselves.
Log Lamps(int count) {
  std::vector<std::vector<int>> atoms;
  for (int a = 0; a < kLamps; ++a) atoms.push_back({kLit, a});
  for (int a = 0; a < kLamps; ++a) atoms.push_back({kPress, a});
  for (int pair = 0; pair < kLamps * kLamps; ++pair) {
    atoms.push_back({kWire, pair / kLamps, pair % kLamps});
  }
  uint64_t draws = 0;
  std::vector<Line> lines(count);
  for (Line& line : lines) {
    const int pressed = Mix(++draws) % kLamps;
    line.action = kLamps + pressed;
    for (int b = 0; b < kLamps; ++b) {
      line.objects.push_back(b);
      bool wired = false;
      for (int a = 0; a < kLamps; ++a) {
        if (a == b || Uniform(++draws) > 0.4) continue;
        line.state.push_back((2 + a) * kLamps + b);
        wired = wired || a == pressed;
      }
      const bool lit = Uniform(++draws) < 0.5;
      if (lit) line.state.push_back(b);
      if (lit ? Uniform(++draws) < 0.25 : wired) line.changed.push_back(b);
    }
  }
  return Log({{Kind::kState, 1}, {Kind::kState, 2}, {Kind::kAction, 1}}, atoms, lines);
}

TEST(BothLearnersTellAnEffectFromAnOutsideEvent) {
  for (const bool published : {false, true}) {
    Settings settings;
    settings.published = published;
    settings.variables = 2;
    const auto learned = Learn(Lamps(150), settings);
    CHECK(learned.size() == 2);
    CHECK(learned[0].probability == 1);
    CHECK((learned[0].body == Clause{{kWire, 2, true, {1, 0}}, {kPress, 1, true, {1}}}));
    CHECK(learned[1].body.empty() && std::abs(learned[1].probability - 0.25) < 0.07);
  }
}

TEST(AThinnedSampleStandsForAllCases) {
  const Log log = Lamps(2000);
  const Literal head{kLit, 1, true, {0}};
  Cases whole = CasesOf(log, head, true, 100'000), part = CasesOf(log, head, true, 400);
  CHECK(!whole.thinned() && part.thinned() && part.all.size() < whole.all.size() / 2);
  part.Reweigh();
  double weight = 0;
  for (const Case& one : part.all) weight += one.weight;
  CHECK(std::abs(weight / whole.all.size() - 1) < 1e-4);

  std::vector<Operator> list{{head, {}}};
  Budget budget{1'000'000'000};
  Recount(log, list, budget);
  CHECK(list[0].support == whole.all.size());
}

}  // namespace
}  // namespace pyctrl::operators
