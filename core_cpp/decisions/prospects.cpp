#include "decisions/prospects.hpp"

#include <set>

namespace pyctrl::decisions {
namespace {

constexpr double kRate = 0.25;
constexpr size_t kMaxConditions = 500;

}  // namespace

Prospects::Prospects(const Dynamics& dynamics) : dynamics_(dynamics), users_(dynamics.task.atoms) {
  const Task& task = dynamics.task;
  std::set<Facts> conditions;
  const auto note = [&](Facts facts) {
    std::sort(facts.begin(), facts.end());
    facts.erase(std::unique(facts.begin(), facts.end()), facts.end());
    if (facts.size() > 1 && conditions.size() < kMaxConditions) conditions.insert(facts);
  };
  for (const Reward& reward : task.rewards) note(reward.when);
  for (const Change& event : task.events) {
    Facts facts = event.when;
    facts.push_back(event.head ^ 1);
    note(facts);
  }
  for (int atom = 0; atom < task.atoms; ++atom) features_.push_back({2 * atom + 1});
  features_.insert(features_.end(), conditions.begin(), conditions.end());
  for (size_t i = 0; i < features_.size(); ++i) {
    for (const int fact : features_[i]) users_[fact / 2].push_back(i);
  }
  weights_.assign(task.horizon + 1, std::vector<double>(features_.size() + 1));
  stamps_.resize(features_.size()), usual_.resize(task.atoms);
}

double Prospects::Learn(const State& state, int time, double target) {
  std::vector<double>& weights = weights_[time];
  double value = weights.back();
  touched_.clear();
  for (size_t i = 0; i < features_.size(); ++i) {
    if (Holds(state, features_[i])) touched_.push_back(i), value += weights[i];
  }
  weights.back() += kRate * (target - value);
  for (const int i : touched_) weights[i] += kRate * (target - value) / (touched_.size() + 1);
  dynamics_.budget.Spend(features_.size());
  return value;
}

void Prospects::Expect(const State& state, const Effects& events) {
  for (size_t atom = 0; atom < usual_.size(); ++atom) usual_[atom] = Holds(state, 2 * atom + 1);
  for (const Change* c : events.changes) {
    usual_[c->head / 2] = c->head & 1 ? c->probability : 1 - c->probability;
  }
  truths_ = usual_;
  dynamics_.budget.Spend(usual_.size() / 2);
}

double Prospects::Chance(const Facts& feature, const std::vector<double>& truths) const {
  double chance = 1;
  for (const int fact : feature) chance *= fact & 1 ? truths[fact / 2] : 1 - truths[fact / 2];
  return chance;
}

double Prospects::Gain(const State& state, const Effects& effects, int time) {
  touched_.clear();
  for (const Change* c : effects.changes) {
    const double truth = c->head & 1 ? c->probability : 1 - c->probability;
    if (truth != truths_[c->head / 2])
      truths_[c->head / 2] = truth, touched_.push_back(c->head / 2);
  }
  for (size_t i = 0; effects.rule && i < effects.rule->outcomes.size(); ++i) {
    const Outcome& outcome = effects.rule->outcomes[i];
    for (const int fact : outcome.facts) {
      if (Holds(state, fact)) continue;
      const double usual = usual_[fact / 2];
      truths_[fact / 2] += outcome.probability * ((fact & 1) - usual), touched_.push_back(fact / 2);
    }
  }
  double gain = 0;
  ++stamp_;
  for (const int atom : touched_) {
    for (const int i : users_[atom]) {
      if (stamps_[i] == stamp_) continue;
      stamps_[i] = stamp_;
      gain += weights_[time][i] * (Chance(features_[i], truths_) - Chance(features_[i], usual_));
    }
    dynamics_.budget.Spend(3 * users_[atom].size());
  }
  for (const int atom : touched_) truths_[atom] = usual_[atom];
  return gain;
}

}  // namespace pyctrl::decisions
