#include "decisions/grounding.hpp"

#include <algorithm>
#include <stdexcept>
#include <tuple>
#include <unordered_map>

namespace pyctrl::decisions {
namespace {

constexpr long kMaxTries = 50'000'000, kMaxBindings = 1'000'000;

__extension__ using AtomKey = unsigned __int128;

struct AtomHash {
  std::size_t operator()(AtomKey key) const noexcept { return key + 31 * (key >> 64); }
};

/// The order in which to bind a body's variables, and what can be checked after each.
struct Join {
  std::vector<int> variables;
  std::vector<Literals> checks;  // One more than variables: the first needs only the action.
  int count = 0;

  Join(const Literal& action, Literals body, const Literals& heads) {
    std::vector<int> open;
    const auto note = [&](const Literal& literal, bool bound) {
      for (size_t i = 2; i < literal.size(); ++i) {
        if (literal[i] >= 0) continue;
        count = std::max(count, -literal[i]);
        open.erase(std::remove(open.begin(), open.end(), literal[i]), open.end());
        if (!bound) open.push_back(literal[i]);
      }
    };
    for (const Literal& literal : heads) note(literal, false);
    for (const Literal& literal : body) note(literal, false);
    note(action, true);
    const auto unbound = [&](const Literal& literal) {
      return std::count_if(open.begin(), open.end(), [&](int term) {
        return std::count(literal.begin() + 2, literal.end(), term);
      });
    };
    while (true) {
      const auto ready = std::stable_partition(body.begin(), body.end(), unbound);
      checks.emplace_back(ready, body.end());
      body.erase(ready, body.end());
      if (open.empty()) break;
      const auto promise = [&](int term) {  // Few atoms are true, so those prune best.
        double sum = 0;
        for (const Literal& l : body) {
          if (l[0] && std::count(l.begin() + 2, l.end(), term)) sum += 1.0 / (1 << 2 * unbound(l));
        }
        return sum;
      };
      const auto next = std::max_element(open.begin(), open.end(),
                                         [&](int a, int b) { return promise(a) < promise(b); });
      variables.push_back(-1 - *next);
      open.erase(next);
    }
  }
};

class Grounder {
 public:
  /// Finds the facts that may ever hold.
  explicit Grounder(const Description& description) : d_(description) {
    for (const Literal& literal : d_.state) {
      const int fact = Fact(literal);
      possible_[fact] = first_[fact] = true, possible_[fact ^ 1] = first_[fact ^ 1] = false;
    }
    for (const Operator& o : d_.operators) {
      Literals body = o.body;
      body.push_back(o.head), body.back()[0] ^= 1;
      joins_.emplace_back(o.action, body, Literals{});
    }
    for (const Rule& rule : d_.rules) {
      Literals heads;
      for (const auto& [p, made] : rule.outcomes)
        heads.insert(heads.end(), made.begin(), made.end());
      joins_.emplace_back(rule.action, rule.body, heads);
    }
    for (bool grew = true; grew;) {
      grew = false, bindings_ = 0;
      const auto gain = [&](const Literal& head) {
        const int fact = Fact(head);
        if (!possible_[fact]) possible_[fact] = grew = true;
      };
      Each(
          [&](int rank, int) {
            d_.operators[rank].probability > 0 ? gain(d_.operators[rank].head) : void();
          },
          [&](const Rule& rule, int) {
            for (const auto& [p, made] : rule.outcomes) {
              if (p > 0) std::for_each(made.begin(), made.end(), gain);
            }
          });
    }
  }

  Literals Gained() const {
    Literals gained;
    for (size_t fact = 0; fact < possible_.size(); ++fact) {
      if (!possible_[fact] || first_[fact]) continue;
      gained.push_back(atoms_[fact / 2]);
      gained.back()[0] = fact & 1;
    }
    return gained;
  }

  Task Whole(std::vector<bool>& first) {
    Task task;
    task.actions.resize(d_.actions.size());
    std::vector<const Rule*> last(d_.actions.size());
    bindings_ = 0;
    Each(
        [&](int rank, int action) {
          const Operator& o = d_.operators[rank];
          (action == kWait ? task.events : task.actions[action].changes)
              .push_back({Fact(o.head), rank, o.probability, Condition(o.body)});
        },
        [&](const Rule& rule, int action) {
          auto& rules = task.actions[action].rules;
          if (last[action] != &rule) rules.emplace_back(), last[action] = &rule;
          Binding& binding = rules.back().emplace_back(Binding{Condition(rule.body), {}});
          for (const auto& [p, made] : rule.outcomes) {
            if (p > 0) binding.outcomes.push_back({p, Made(made)});
          }
        });
    task.goal = All(d_.goal);
    for (const auto& [a, b] : d_.order) task.order.push_back({Fact(a), Fact(b)});
    for (const Payment& payment : d_.rewards) {
      Reward reward{payment.value, All(payment.when), {}};
      if (payment.action >= 0) {
        for (const Literal& a : d_.actions) reward.actions.push_back(a[1] == payment.action);
        reward.actions.push_back(false);  // So that it is never empty.
      }
      task.rewards.push_back(reward);
    }
    task.atoms = atoms_.size(), task.horizon = d_.horizon, task.may_wait = d_.may_wait;
    first = first_;
    return task;
  }

 private:
  int Object(int term) const { return term < 0 ? bound_[-1 - term] : term; }

  AtomKey Key(const Literal& literal) const {
    AtomKey key = 0;
    for (size_t i = 2; i < literal.size(); ++i) key = key * kMaxObjects + Object(literal[i]);
    return key * kMaxPredicates + literal[1];
  }

  int Fact(const Literal& literal) {
    const auto [at, added] = numbers_.try_emplace(Key(literal), atoms_.size());
    if (added) {
      Literal& atom = atoms_.emplace_back(literal);
      for (size_t i = 2; i < atom.size(); ++i) atom[i] = Object(atom[i]);
      for (const bool truth : {false, true}) possible_.push_back(!truth), first_.push_back(!truth);
    }
    return 2 * at->second + literal[0];
  }

  bool Possible(const Literal& literal, int truth) const {
    const auto at = numbers_.find(Key(literal));
    return at == numbers_.end() ? !truth : possible_[2 * at->second + truth];
  }

  Facts All(const Literals& literals) {
    Facts facts;
    for (const Literal& literal : literals) facts.push_back(Fact(literal));
    return facts;
  }

  /// An atom that is both added and deleted is added.
  Facts Made(const Literals& outcome) {
    const Facts all = All(outcome);
    Facts facts;
    for (const int fact : all) {
      if (fact & 1 || !std::count(all.begin(), all.end(), fact + 1)) facts.push_back(fact);
    }
    return facts;
  }

  /// Without what always holds. True atoms come first, since they fail soonest.
  Facts Condition(const Literals& body) {
    Facts facts;
    for (const int truth : {1, 0}) {
      for (const Literal& literal : body) {
        if (literal[0] != truth || !Possible(literal, !truth)) continue;
        const int fact = Fact(literal);
        if (!std::count(facts.begin(), facts.end(), fact)) facts.push_back(fact);
      }
    }
    return facts;
  }

  bool Taken(int object) const { return std::count(bound_.begin(), bound_.end(), object); }

  bool Unify(const Literal& pattern, const Literal& action) {
    if (pattern[1] != action[1] || pattern.size() != action.size()) return false;
    for (size_t i = 2; i < pattern.size(); ++i) {
      if (Object(pattern[i]) < 0 && !Taken(action[i])) bound_[-1 - pattern[i]] = action[i];
      if (Object(pattern[i]) != action[i]) return false;
    }
    return true;
  }

  template <class Visit>
  void Bind(const Join& join, size_t depth, const Visit& visit) {
    if (++tries_ > kMaxTries || bindings_ > kMaxBindings)
      throw std::length_error("too many bindings");
    for (const Literal& literal : join.checks[depth]) {
      if (!Possible(literal, literal[0])) return;
    }
    if (depth == join.variables.size()) return ++bindings_, visit();
    int& slot = bound_[join.variables[depth]];
    for (int object = 0; object < d_.objects; ++object) {
      if (Taken(object)) continue;
      slot = object;
      Bind(join, depth + 1, visit);
      slot = -1;
    }
  }

  /// Visits every binding of every operator and rule whose body may hold.
  template <class OnOperator, class OnRule>
  void Each(const OnOperator& on_operator, const OnRule& on_rule) {
    const size_t operators = d_.operators.size();
    for (size_t i = 0; i < joins_.size(); ++i) {
      const Rule* rule = i < operators ? nullptr : &d_.rules[i - operators];
      const Literal& pattern = rule ? rule->action : d_.operators[i].action;
      const int end = pattern.empty() ? 0 : d_.actions.size();
      for (int action = pattern.empty() ? kWait : 0; action < end; ++action) {
        bound_.assign(joins_[i].count, -1);
        if (action != kWait && !Unify(pattern, d_.actions[action])) continue;
        Bind(joins_[i], 0, [&] { rule ? on_rule(*rule, action) : on_operator(i, action); });
      }
    }
  }

  const Description& d_;
  std::vector<Join> joins_;
  std::unordered_map<AtomKey, int, AtomHash> numbers_;
  Literals atoms_;
  std::vector<bool> possible_, first_;  // By fact.
  std::vector<int> bound_;
  long tries_ = 0, bindings_ = 0;
};

/// New numbers for the atoms that goal, order and rewards depend on, and -1 for the others.
std::vector<int> Relevant(Task& task) {
  std::vector<int> numbers(task.atoms, -1);
  int count = 0;
  const auto keep = [&](const Facts& facts) {
    for (const int fact : facts) {
      if (numbers[fact / 2] < 0) numbers[fact / 2] = count++;
    }
  };
  const auto kept = [&](int fact) { return numbers[fact / 2] >= 0; };
  keep(task.goal);
  for (const auto& [a, b] : task.order) keep({a, b});
  for (const Reward& reward : task.rewards) keep(reward.when);
  for (int before = -1; before < count;) {
    before = count;
    for (const Change& change : task.events) {
      if (kept(change.head)) keep(change.when);
    }
    for (const Action& action : task.actions) {
      for (const Change& change : action.changes) {
        if (kept(change.head)) keep(change.when);
      }
      bool matters = false;
      for (const auto& rule : action.rules) {
        for (const Binding& binding : rule) {
          for (const Outcome& o : binding.outcomes) {
            matters |= std::any_of(o.facts.begin(), o.facts.end(), kept);
          }
        }
      }
      for (const auto& rule : action.rules) {
        for (const Binding& binding : rule) {
          if (matters) keep(binding.when);
        }
      }
    }
  }
  task.atoms = count;
  return numbers;
}

void Renumber(Task& task, const std::vector<int>& numbers) {
  const auto one = [&](int fact) { return 2 * numbers[fact / 2] + (fact & 1); };
  const auto all = [&](Facts& facts) {
    for (int& fact : facts) fact = one(fact);
    facts.erase(std::remove_if(facts.begin(), facts.end(), [](int f) { return f < 0; }),
                facts.end());
  };
  const auto changes = [&](std::vector<Change>& list) {
    for (Change& change : list) change.head = one(change.head), all(change.when);
    list.erase(std::remove_if(list.begin(), list.end(), [](const Change& c) { return c.head < 0; }),
               list.end());
    std::stable_sort(list.begin(), list.end(),
                     [](const Change& a, const Change& b) { return a.head / 2 < b.head / 2; });
  };
  all(task.goal), changes(task.events);
  for (auto& [a, b] : task.order) a = one(a), b = one(b);
  for (Reward& reward : task.rewards) all(reward.when);
  for (Action& action : task.actions) {
    changes(action.changes);
    bool matters = false;
    for (auto& rule : action.rules) {
      for (Binding& binding : rule) {
        all(binding.when);
        for (Outcome& o : binding.outcomes) all(o.facts), matters |= !o.facts.empty();
      }
    }
    if (!matters) action.rules.clear();
  }
}

}  // namespace

Task Ground(const Description& description) {
  std::vector<bool> first;
  Task task = Grounder(description).Whole(first);
  const std::vector<int> numbers = Relevant(task);
  Renumber(task, numbers);
  task.start.assign(task.atoms / 64 + 1, 0);
  for (size_t atom = 0; atom < numbers.size(); ++atom) {
    if (numbers[atom] >= 0 && first[2 * atom + 1]) Make(task.start, 2 * numbers[atom] + 1);
  }
  return task;
}

Literals Attainable(const Description& description) { return Grounder(description).Gained(); }

}  // namespace pyctrl::decisions
