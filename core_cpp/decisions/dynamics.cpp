#include "decisions/dynamics.hpp"

#include <cmath>
#include <map>

#include "geometry/random.hpp"

namespace pyctrl::decisions {
namespace {

double Chance(std::uint64_t luck, int about) {
  Random random(luck + 0xD1B54A32D192ED03 * static_cast<std::uint64_t>(about + 2));
  return Uniform(random, 0, 1);
}

double Noise(const Binding* rule) {
  double left = 1;
  if (rule) {
    for (const Outcome& outcome : rule->outcomes) left -= outcome.probability;
  }
  return left < 1e-9 ? 0 : left;
}

void MakeAll(State& state, const Facts& facts) {
  for (const int fact : facts) Make(state, fact);
}

}  // namespace

std::size_t StateHash::operator()(const State& state) const {
  std::uint64_t hash = 0;
  for (const std::uint64_t word : state) hash = Random(hash ^ word)();
  return hash;
}

Dynamics::Dynamics(const Task& task, Budget& budget, std::uint64_t seed)
    : task(task), budget(budget), seed(Random(seed)()) {
  std::map<std::vector<int>, int> kinds{{{}, 0}};
  for (size_t action = 0; action < task.actions.size(); ++action) {
    std::vector<int> paid;
    for (size_t i = 0; i < task.rewards.size(); ++i) {
      if (!task.rewards[i].actions.empty() && task.rewards[i].actions[action]) paid.push_back(i);
    }
    kinds_.push_back(kinds.try_emplace(paid, kinds.size()).first->second);
  }
  for (const Reward& reward : task.rewards)
    stake_ = std::max(stake_, 1000 * std::abs(reward.value));
  if (stake_ == 0) stake_ = 1;
}

void Dynamics::Cover(const State& state, const std::vector<Change>& changes,
                     Effects& effects) const {
  effects.changes.clear(), effects.rule = nullptr;
  int covered = -1;
  for (const Change& change : changes) {
    if (change.head == covered || Holds(state, change.head) || !Holds(state, change.when)) continue;
    effects.changes.push_back(&change);
    covered = change.head;
  }
  budget.Spend(changes.size() + 4);
}

void Dynamics::Events(const State& state, Effects& events) const {
  Cover(state, task.events, events);
}

void Dynamics::Apply(const State& state, int action, const Effects& events,
                     Effects& effects) const {
  if (action == kWait) return void(effects = events);
  Cover(state, task.actions[action].changes, effects);
  size_t own = effects.changes.size(), overruled = 0;
  for (const Change* event : events.changes) {
    size_t i = 0;
    while (i < own && effects.changes[i]->head != event->head) ++i;
    if (i == own) {
      effects.changes.push_back(event);
    } else if (event->rank < effects.changes[i]->rank) {
      effects.changes[i] = event, ++overruled;
    }
  }
  budget.Spend(events.changes.size());
  for (const std::vector<Binding>& rule : task.actions[action].rules) {
    int count = 0;
    for (const Binding& binding : rule) {
      if (Holds(state, binding.when)) effects.rule = &binding, ++count;
    }
    budget.Spend(rule.size());
    if (count == 1) break;
    effects.rule = nullptr;
  }
  effects.idle = own == overruled;
  if (!effects.rule) return;
  for (const Outcome& outcome : effects.rule->outcomes) effects.idle &= Holds(state, outcome.facts);
}

std::vector<int> Dynamics::Choices(const State& state, const Effects& events) const {
  std::vector<int> choices, idled;
  if (task.may_wait || task.actions.empty()) choices = {kWait}, idled = {0};
  Effects effects;
  for (size_t action = 0; action < task.actions.size(); ++action) {
    Apply(state, action, events, effects);
    if (effects.idle) {
      if (std::count(idled.begin(), idled.end(), kinds_[action])) continue;
      idled.push_back(kinds_[action]);
    }
    choices.push_back(action);
  }
  return choices;
}

bool Dynamics::Successors(const State& state, const Effects& effects, int limit,
                          std::vector<Successor>& successors) const {
  successors.clear();
  double count = effects.rule ? effects.rule->outcomes.size() + 1 : 1;
  for (const Change* c : effects.changes) count *= c->probability > 0 && c->probability < 1 ? 2 : 1;
  if (count > limit) {
    successors.assign(limit, {state, 1.0 / limit});
    Likeliest(state, effects, successors[0].state);
    Random random(seed ^ StateHash()(state));
    for (int i = 1; i < limit; ++i) Draw(state, effects, random(), successors[i].state);
  } else {
    if (Noise(effects.rule) > 0) successors.push_back({state, Noise(effects.rule)});
    for (size_t i = 0; effects.rule && i < effects.rule->outcomes.size(); ++i) {
      successors.push_back({state, effects.rule->outcomes[i].probability});
      MakeAll(successors.back().state, effects.rule->outcomes[i].facts);
    }
    for (const Change* change : effects.changes) {
      for (size_t i = successors.size(); i-- > 0 && change->probability > 0;) {
        if (change->probability < 1) {
          successors.push_back(
              {successors[i].state, successors[i].probability * (1 - change->probability)});
        }
        successors[i].probability *= change->probability;
        Make(successors[i].state, change->head);
      }
    }
  }
  budget.Spend(successors.size() * (40 + 2 * state.size() + effects.changes.size()));
  if (successors.size() == 1) return count <= limit;
  std::stable_sort(successors.begin(), successors.end(),
                   [](const Successor& a, const Successor& b) { return a.state < b.state; });
  size_t last = 0;
  for (size_t i = 1; i < successors.size(); ++i) {
    if (successors[i].state == successors[last].state) {
      successors[last].probability += successors[i].probability;
    } else if (++last != i) {
      successors[last] = std::move(successors[i]);
    }
  }
  successors.resize(last + 1);
  std::stable_sort(
      successors.begin(), successors.end(),
      [](const Successor& a, const Successor& b) { return a.probability > b.probability; });
  return count <= limit;
}

void Dynamics::Draw(const State& state, const Effects& effects, std::uint64_t luck,
                    State& next) const {
  next = state;
  if (effects.rule) {
    double left = Chance(luck, -1);
    for (const Outcome& outcome : effects.rule->outcomes) {
      if ((left -= outcome.probability) >= 0) continue;
      MakeAll(next, outcome.facts);
      break;
    }
  }
  for (const Change* change : effects.changes) {
    if (Chance(luck, change->head) < change->probability) Make(next, change->head);
  }
  budget.Spend(4 + 2 * effects.changes.size());
}

void Dynamics::Likeliest(const State& state, const Effects& effects, State& next) const {
  next = state;
  if (effects.rule) {
    const Outcome* best = nullptr;
    for (const Outcome& outcome : effects.rule->outcomes) {
      if (!best || outcome.probability > best->probability) best = &outcome;
    }
    if (best && best->probability >= Noise(effects.rule)) MakeAll(next, best->facts);
  }
  for (const Change* change : effects.changes) {
    if (change->probability >= 0.5) Make(next, change->head);
  }
  budget.Spend(4 + effects.changes.size());
}

double Dynamics::Earned(int action, const State& next) const {
  double sum = 0;
  for (const Reward& reward : task.rewards) {
    const bool paid = reward.actions.empty() || (action != kWait && reward.actions[action]);
    if (paid && Holds(next, reward.when)) sum += reward.value;
  }
  budget.Spend(task.rewards.size());
  return sum;
}

bool Dynamics::OutOfOrder(const State& state, const State& next) const {
  budget.Spend(task.order.size());
  for (const auto& [first, second] : task.order) {
    if (Holds(next, second) && !Holds(state, second) && !Holds(state, first)) return true;
  }
  return false;
}

}  // namespace pyctrl::decisions
