#include "search/rehearsal.hpp"

#include <atomic>
#include <future>

namespace pyctrl {
namespace {

constexpr size_t kRemembered = 150;

void Append(std::string& key, const Stance& s) {
  const double numbers[] = {s.xy.x(), s.xy.y(), s.bottom_m, s.height_m, s.heading_rad};
  key.append(reinterpret_cast<const char*>(numbers), sizeof numbers);
}

}  // namespace

Rehearsal::Motions Rehearsal::Try(const std::vector<Move>& moves, std::vector<Failure>& failures) {
  if (known_.size() > kRemembered) known_.clear();
  std::vector<State> states = {problem_.start};
  Motions motions;
  std::vector<size_t> unknown;
  for (const Move& move : moves) {
    std::string key = std::to_string(move.object);
    Append(key, move.goal);
    for (const Stance& stance : states.back()) Append(key, stance);
    std::shared_ptr<Motion>& motion = known_[key];
    if (!motion) motion = std::make_shared<Motion>(), unknown.push_back(motions.size());
    motions.push_back(motion);
    states.push_back(states.back());
    states.back()[move.object] = move.goal;
  }
  std::atomic<size_t> next = 0;
  const auto work = [&] {
    for (size_t turn; (turn = next++) < unknown.size();) {
      const size_t i = unknown[turn];
      *motions[i] =
          PlanMove(robot_, {problem_.bodies, problem_.InBaseFrame(states[i]), cloud_},
                   moves[i].object, problem_.T_base_table * PoseOf(moves[i].goal), settings_);
    }
  };
  std::vector<std::future<void>> helpers;
  for (int i = 1; i < std::min<int>(threads_, unknown.size()); ++i) {
    helpers.push_back(std::async(std::launch::async, work));
  }
  work();
  for (std::future<void>& helper : helpers) helper.get();
  for (size_t i = 0; i < moves.size(); ++i) {
    if (!motions[i]->check.ok()) failures.push_back({states[i], moves[i], motions[i]->check});
  }
  return motions;
}

}  // namespace pyctrl
