#include "decisions/relaxation.hpp"

#include <cmath>
#include <functional>
#include <iterator>
#include <map>

namespace pyctrl::decisions {
namespace {

constexpr int kFar = 1 << 24;

bool Within(const Facts& some, const Facts& all) {
  return std::includes(all.begin(), all.end(), some.begin(), some.end());
}

void Tidy(Facts& facts) {
  std::sort(facts.begin(), facts.end());
  facts.erase(std::unique(facts.begin(), facts.end()), facts.end());
}

Facts Common(const Facts& a, const Facts& b) {
  Facts both;
  std::set_intersection(a.begin(), a.end(), b.begin(), b.end(), std::back_inserter(both));
  return both;
}

}  // namespace

Relaxation::Relaxation(const Dynamics& dynamics, const std::vector<int>& tolls)
    : dynamics_(dynamics),
      task_(dynamics.task),
      gains_(2 * task_.atoms),
      users_(gains_.size()),
      wanted_(gains_.size()) {
  AddWays(tolls);
  std::vector<bool> needed(gains_.size());
  Facts open;
  const auto need = [&](int fact) {
    if (!needed[fact]) needed[fact] = true, open.push_back(fact);
  };
  for (const int fact : task_.goal) need(fact), wanted_[fact] = true;
  while (!open.empty()) {
    std::vector<Way>& ways = gains_[open.back()];
    open.pop_back();
    std::stable_sort(ways.begin(), ways.end(), [](const Way& a, const Way& b) {
      return std::pair(a.when.size(), a.cost) < std::pair(b.when.size(), b.cost);
    });
    const size_t first = ways_.size();
    for (const Way& way : ways) {
      const auto end = ways_.begin() + std::min(ways_.size(), first + 64);
      if (std::any_of(ways_.begin() + first, end, [&](const Way* other) {
            return other->cost <= way.cost && Within(other->when, way.when);
          })) {
        continue;
      }
      for (const int fact : way.when) need(fact), users_[fact].push_back(ways_.size());
      ways_.push_back(&way), sizes_.push_back(way.when.size());
    }
  }
  FindPrecedences();
}

void Relaxation::AddWays(const std::vector<int>& tolls) {
  std::vector<Facts> before(gains_.size());
  for (const auto& [first, second] : task_.order) before[second].push_back(first);
  const auto add = [&](int head, int action, double probability, Facts when) {
    if (probability <= 0) return;
    when.insert(when.end(), before[head].begin(), before[head].end());
    Tidy(when);
    const int tries = std::lround(std::min(1 / probability, 8.0));
    gains_[head].push_back(
        {head, action, tries + (action == kWait ? 0 : tolls[action]), std::move(when)});
    dynamics_.budget.Spend(40);
  };
  for (const Change& c : task_.events) add(c.head, kWait, c.probability, c.when);
  for (size_t action = 0; action < task_.actions.size(); ++action) {
    for (const Change& c : task_.actions[action].changes)
      add(c.head, action, c.probability, c.when);
    for (const auto& rule : task_.actions[action].rules) {
      for (const Binding& binding : rule) {
        std::map<int, double> chances;
        for (const Outcome& outcome : binding.outcomes) {
          for (const int fact : outcome.facts) chances[fact] += outcome.probability;
        }
        for (const auto& [fact, chance] : chances) add(fact, action, chance, binding.when);
      }
    }
  }
}

/// What every way to a fact needs, itself or through what it needs.
Facts Relaxation::Needs(int fact, int depth) const {
  if (gains_[fact].empty()) return {};
  Facts needs = gains_[fact][0].when;
  for (size_t i = 1; i < gains_[fact].size() && !needs.empty(); ++i) {
    needs = Common(needs, gains_[fact][i].when);
  }
  for (size_t i = needs.size(); depth > 0 && i-- > 0;) {
    if (Holds(task_.start, needs[i]) && gains_[needs[i] ^ 1].empty()) continue;
    for (const int deeper : Needs(needs[i], depth - 1)) needs.push_back(deeper);
  }
  Tidy(needs);
  return needs;
}

void Relaxation::FindPrecedences() {
  const int count = task_.goal.size();
  std::vector<Facts> needs;
  for (const int fact : task_.goal) needs.push_back(Needs(fact, 1));
  const auto always_loses = [&](int fact, int need) {
    const std::vector<Way>& losses = gains_[need ^ 1];
    return !gains_[fact].empty() &&
           std::all_of(gains_[fact].begin(), gains_[fact].end(), [&](const Way& way) {
             return std::any_of(losses.begin(), losses.end(), [&](const Way& loss) {
               return loss.action == way.action && loss.cost <= way.cost &&
                      Within(loss.when, way.when);
             });
           });
  };
  std::map<std::pair<int, int>, bool> known;
  const auto spoils = [&](int fact, int need) {
    const auto [at, added] = known.try_emplace({fact, need});
    if (added) at->second = always_loses(fact, need);
    return at->second;
  };
  std::vector<std::vector<int>> spoiled(count, std::vector<int>(count, -1));
  for (int first = 0; first < count; ++first) {
    for (int second = 0; second < count; ++second) {
      for (const int need : needs[first]) {
        // What both use up is a means that comes back, such as a free hand, or else no order helps.
        if (std::binary_search(needs[second].begin(), needs[second].end(), need) &&
            spoils(task_.goal[first], need)) {
          continue;
        }
        if (first != second && spoils(task_.goal[second], need)) spoiled[first][second] = need;
      }
    }
  }
  for (int first = 0; first < count; ++first) {
    for (int second = 0; second < count; ++second) {
      if (spoiled[first][second] >= 0 && spoiled[second][first] < 0) {
        precedences_.push_back({first, second, spoiled[first][second]});
      }
    }
  }
}

int Relaxation::Premature(const State& state) const {
  if (precedences_.empty()) return 0;
  std::vector<char> open;
  for (const int fact : task_.goal) open.push_back(!Holds(state, fact));
  int count = 0;
  for (int before = -1; before < count;) {
    before = count;
    for (const Precedence& p : precedences_) {
      if (open[p.first] && !open[p.second] && !Holds(state, p.spoiled))
        open[p.second] = true, ++count;
    }
    dynamics_.budget.Spend(precedences_.size());
  }
  return count;
}

/// The cheapest way to each fact, where a way costs the sum of what it needs.
bool Relaxation::Spread(const State& state) {
  const int facts = gains_.size();
  missing_ = sizes_, sums_.assign(ways_.size(), 0), costs_.assign(facts, kFar);
  best_.assign(facts, nullptr), heap_.clear();
  long work = facts + ways_.size();
  const auto offer = [&](int i) {
    const Way& way = *ways_[i];
    const int cost = std::min(sums_[i] + way.cost, kFar - 1);
    if (cost >= costs_[way.head]) return;
    costs_[way.head] = cost, best_[way.head] = &way, work += 10;
    heap_.emplace_back(cost, way.head), std::push_heap(heap_.begin(), heap_.end(), std::greater());
  };
  int left = 0;
  const auto reach = [&](int fact) {
    work += users_[fact].size();
    for (const int i : users_[fact]) {
      sums_[i] = std::min(sums_[i] + costs_[fact], kFar);
      if (--missing_[i] == 0) offer(i);
    }
  };
  for (int fact = 0; fact < facts; ++fact) {
    Holds(state, fact) ? costs_[fact] = 0 : left += wanted_[fact];
  }
  for (size_t i = 0; i < ways_.size(); ++i) {
    if (sizes_[i] == 0) offer(i);
  }
  for (int fact = 0; fact < facts; ++fact) {
    if (costs_[fact] == 0) reach(fact);
  }
  while (left > 0 && !heap_.empty()) {
    std::pop_heap(heap_.begin(), heap_.end(), std::greater());
    const auto [cost, fact] = heap_.back();
    heap_.pop_back();
    if (cost == costs_[fact]) left -= wanted_[fact], reach(fact);
  }
  dynamics_.budget.Spend(work);
  return left == 0;
}

/// Counts the steps that a fact rests on, and returns the longest chain of them.
int Relaxation::Support(int fact) {
  if (!best_[fact] || depths_[fact] > 0) return depths_[fact];
  const Way& way = *best_[fact];
  int depth = 0;
  for (const int need : way.when) depth = std::max(depth, Support(need));
  if (depth == 0) at_once_.push_back(fact);
  if (way.action == kWait || !counted_[way.action]++) steps_ += way.cost;
  return depths_[fact] = depth + way.cost;
}

int Relaxation::Steps(const State& state) {
  at_once_.clear();
  if (!Spread(state)) return kNever;
  depths_.assign(gains_.size(), 0), counted_.assign(task_.actions.size(), 0), steps_ = 0;
  int longest = 0;
  for (const int fact : task_.goal) longest = std::max(longest, Support(fact));
  return std::max(steps_, longest) + 2 * Premature(state);
}

std::vector<int> Relaxation::Helpful(const State& state) const {
  std::vector<int> actions;
  for (const int fact : at_once_) actions.push_back(best_[fact]->action);
  for (const int fact : at_once_) {
    for (const Way& way : gains_[fact]) {
      if (Holds(state, way.when)) actions.push_back(way.action);
    }
    dynamics_.budget.Spend(gains_[fact].size());
  }
  std::vector<bool> seen(task_.actions.size() + 1);
  seen[0] = !task_.may_wait && !task_.actions.empty();
  std::vector<int> distinct;
  for (const int action : actions) {
    if (!seen[action + 1]) seen[action + 1] = true, distinct.push_back(action);
  }
  return distinct;
}

}  // namespace pyctrl::decisions
