#include "operators/lfit.hpp"

#include <cmath>

namespace pyctrl::operators {
namespace {

constexpr size_t kMostRows = 1 << 16;  // Different relational states.
constexpr size_t kMostPerLevel = 3000, kMostTried = 400'000;
constexpr size_t kMostLiterals = 8;

template <class Visit>
void EachBit(const Bits& bits, Visit visit) {
  for (size_t w = 0; w < bits.size(); ++w) {
    for (uint64_t rest = bits[w]; rest; rest &= rest - 1) visit(64 * w + __builtin_ctzll(rest));
  }
}

void Set(Bits& bits, size_t i) { bits[i / 64] |= uint64_t{1} << i % 64; }

/// Input normalisation: every pair of a state and an action is to weigh about the same.
std::vector<double> Repeats(const Log& log) {
  std::map<std::vector<Fact>, double> visits;
  double most = 0;
  for (const Step& step : log.steps) most = std::max(most, visits[step.facts] += step.count);
  std::vector<double> repeats;
  for (const Step& step : log.steps) repeats.push_back(std::round(most / visits[step.facts]));
  return repeats;
}

/// Cases that look the same under every choice of objects for the variables.
struct Group {
  double weight = 0, count = 0;
  int change = -1;  // Its number among the groups that changed.
};

/// The relational experiences as propositions: a row for each different state, a column of bits
/// for each literal.
struct Table {
  std::vector<Literal> literals;
  std::vector<Bits> columns;
  Bits possible;  // Rows in which the head came to hold at least once.
  std::vector<std::vector<int>> groups_of;
  std::vector<Group> groups;
  std::vector<std::array<double, 2>>
      weights;  // By row: of its cases that stayed, and that changed.
  int changes = 0;
};

Clause Relational(const Log& log, const Step& step, const Binding& binding, int variables) {
  Clause row;
  const auto end = binding.begin() + variables;
  for (const Fact& fact : step.facts) {
    Literal literal{fact.predicate, static_cast<uint8_t>(fact.arity), true, {}};
    bool bound = !log.predicates[fact.predicate].redundant;
    for (int i = 0; i < fact.arity && bound; ++i) {
      literal.terms[i] = std::find(binding.begin(), end, fact.objects[i]) - binding.begin();
      bound = literal.terms[i] < variables;
    }
    if (bound) row.push_back(literal);
  }
  std::sort(row.begin(), row.end());
  return row;
}

template <class Visit>
void EachBinding(Binding binding, int bound, int variables, int objects, Budget& budget,
                 Visit& visit) {
  if (bound >= variables) return visit(binding);
  for (int o = 0; o < objects && !budget.spent(); ++o) {
    if (std::count(binding.begin(), binding.begin() + bound, o)) continue;
    binding[bound] = o;
    EachBinding(binding, bound + 1, variables, objects, budget, visit);
  }
}

Table Tabulate(const Log& log, const Cases& cases, int variables,
               const std::vector<double>& repeats, Budget& budget) {
  std::map<Clause, int> rows;
  std::map<std::pair<bool, std::set<int>>, Group> groups;
  std::vector<uint32_t> order(cases.all.size());  // Shuffled, since a limit may cut it short.
  for (size_t i = 0; i < order.size(); ++i)
    order[i] = i, std::swap(order[i], order[Mix(i) % (i + 1)]);
  for (uint32_t index : order) {
    const Case& one = cases.all[index];
    const Step& step = log.steps[one.step];
    std::set<int> own;
    auto visit = [&](const Binding& binding) {
      own.insert(
          rows.emplace(Relational(log, step, binding, variables), rows.size()).first->second);
      budget.left -= 50 + step.facts.size();
      if (rows.size() >= kMostRows) budget.left = 0;
    };
    EachBinding(one.binding, Count(cases.head.mask()), variables, step.names.size(), budget, visit);
    if (budget.spent()) break;
    Group& group = groups[{one.changed, std::move(own)}];
    group.weight += one.weight * repeats[one.step];
    group.count += one.weight;
  }

  Table table;
  table.possible.resize((rows.size() + 63) / 64);
  table.groups_of.resize(rows.size());
  table.weights.resize(rows.size());
  for (auto& [key, group] : groups) {
    if (key.first) group.change = table.changes++;
    for (int row : key.second) {
      table.groups_of[row].push_back(table.groups.size());
      table.weights[row][key.first] += group.weight;
      if (key.first) Set(table.possible, row);
    }
    table.groups.push_back(group);
  }
  std::map<Literal, Bits> columns;
  for (const auto& [row, index] : rows) {
    for (const Literal& literal : row) {
      Set(columns.try_emplace(literal, table.possible.size()).first->second, index);
    }
  }
  for (auto [literal, column] : columns) {
    table.literals.push_back(literal);
    table.columns.push_back(column);
    if (log.predicates[literal.predicate].kind == Kind::kAction) continue;
    for (uint64_t& word : column) word = ~word;
    table.literals.push_back(literal);
    table.literals.back().positive = false;
    table.columns.push_back(column);
  }
  return table;
}

struct Body {
  std::vector<int> columns;
  Bits rows;
  int possible = 0, impossible = 0;  // Rows covered.
};

Candidate Counted(const Table& table, const Literal& head, const Body& body, Budget& budget) {
  Candidate candidate{{head, {}}, Bits((table.changes + 63) / 64), 0, {}};
  for (int column : body.columns) candidate.one.body.push_back(table.literals[column]);
  candidate.one.body = Tidied(head, candidate.one.body);
  Bits groups((table.groups.size() + 63) / 64);
  EachBit(body.rows, [&](size_t row) {
    for (int group : table.groups_of[row]) Set(groups, group);
    budget.left -= table.groups_of[row].size() / 2 + 1;
  });
  double weight = 0;
  EachBit(groups, [&](size_t index) {
    const Group& group = table.groups[index];
    weight += group.weight;
    candidate.one.support += group.count;
    if (group.change >= 0) Set(candidate.changes, group.change), candidate.covered += group.weight;
  });
  candidate.one.probability = candidate.covered / weight;
  return candidate;
}

/// The least specialisations of the bodies that still cover an impossible row. One is minimal only
/// if it covers fewer such rows than every body that it contains.
std::vector<Body> Specialised(const Table& table, const std::vector<Body>& level,
                              const std::vector<bool>& may_begin,
                              const std::vector<std::vector<int>>& finished, Budget& budget) {
  struct Child {
    const Body* parent;
    int column, possible, impossible;
    bool minimal = true;
  };
  std::map<std::vector<int>, Child> children;
  for (const Body& body : level) {
    if (children.size() > kMostTried) break;
    for (size_t c = 0; c < table.columns.size() && body.impossible > 0 && !budget.spent(); ++c) {
      if (body.columns.empty() && !may_begin[c]) continue;
      Child child{&body, static_cast<int>(c), 0, 0};
      for (size_t w = 0; w < body.rows.size(); ++w) {
        const uint64_t both = body.rows[w] & table.columns[c][w];
        if (!both) continue;
        child.possible += __builtin_popcountll(both & table.possible[w]);
        child.impossible += __builtin_popcountll(both & ~table.possible[w]);
      }
      budget.left -= body.rows.size() / 2 + 40;
      if (child.possible == 0 || std::count(body.columns.begin(), body.columns.end(), c)) continue;
      std::vector<int> columns = body.columns;
      columns.insert(std::lower_bound(columns.begin(), columns.end(), child.column), child.column);
      children.emplace(std::move(columns), child).first->second.minimal &=
          child.impossible < body.impossible || body.columns.empty();
    }
  }
  const auto subsumed = [&](const std::vector<int>& columns) {
    return std::any_of(finished.begin(), finished.end(), [&](const std::vector<int>& rule) {
      return std::includes(columns.begin(), columns.end(), rule.begin(), rule.end());
    });
  };
  std::vector<std::pair<double, const decltype(children)::value_type*>> ranked;
  Bits rows;
  for (const auto& entry : children) {
    const Child& child = entry.second;
    if (!child.minimal || budget.spent()) continue;
    // If there are too many, those are kept that cover many changes and little else.
    double stayed = 0, changed = 0;
    rows = child.parent->rows;
    for (size_t w = 0; w < rows.size(); ++w) rows[w] &= table.columns[child.column][w];
    EachBit(rows, [&](size_t r) { stayed += table.weights[r][0], changed += table.weights[r][1]; });
    budget.left -= (child.possible + child.impossible) / 4;
    ranked.emplace_back(changed * changed / (stayed + changed), &entry);
  }
  std::stable_sort(ranked.begin(), ranked.end(),
                   [](auto& a, auto& b) { return a.first > b.first; });
  std::vector<Body> next;
  for (size_t i = 0; i < ranked.size() && next.size() < kMostPerLevel && !budget.spent(); ++i) {
    const auto& [columns, child] = *ranked[i].second;
    budget.left -= finished.size();
    if (subsumed(columns)) continue;
    Body& body =
        next.emplace_back(Body{columns, child.parent->rows, child.possible, child.impossible});
    for (size_t w = 0; w < body.rows.size(); ++w) body.rows[w] &= table.columns[child.column][w];
  }
  return next;
}

}  // namespace

Candidates Lfit(const Log& log, const Cases& cases, const Settings& settings, Budget& budget) {
  int variables = 3;
  for (const Predicate& predicate : log.predicates)
    variables = std::max(variables, predicate.arity);
  if (settings.variables) variables = std::min(settings.variables, kMaxVariables);
  for (const Case& one : cases.all) {
    variables = std::min<int>(variables, log.steps[one.step].names.size());
  }
  variables = std::max(variables, Count(cases.head.mask()));
  const std::vector<double> repeats = Repeats(log);
  Budget part{budget.left / 2};
  budget.left -= part.left;
  const Table table = Tabulate(log, cases, variables, repeats, part);
  budget.left += std::max<int64_t>(part.left, 0);

  Candidates found;
  for (size_t s = 0; s < repeats.size(); ++s) found.experiences += log.steps[s].count * repeats[s];
  for (const Group& group : table.groups) found.changes += group.change >= 0 ? group.weight : 0;
  if (table.changes == 0) return found;
  std::vector<bool> may_begin;
  for (const Literal& literal : table.literals) {
    const bool action = log.predicates[literal.predicate].kind == Kind::kAction;
    may_begin.push_back(settings.outside_events || action);
  }
  std::vector<Body> level{{{}, Bits(table.possible.size()), 0, 0}};
  for (size_t row = 0; row < table.groups_of.size(); ++row) {
    Set(level[0].rows, row);
    level[0].impossible += !(table.possible[row / 64] >> row % 64 & 1) || !settings.outside_events;
  }
  std::map<Clause, int> places;
  std::vector<std::vector<int>> finished;  // Bodies that need no more literals.
  for (size_t size = 0; size <= kMostLiterals && !level.empty(); ++size) {
    for (const Body& body : level) {
      if (size == 0 && !settings.outside_events) break;
      if (size > 0 && budget.spent()) return found;
      if (body.impossible == 0) finished.push_back(body.columns);
      Candidate candidate = Counted(table, cases.head, body, budget);
      const Clause& clause = candidate.one.body;
      if (!places.emplace(clause, found.all.size()).second) continue;
      for (size_t i = 0; i < clause.size(); ++i) {
        Clause parent = clause;
        parent.erase(parent.begin() + i);
        const auto place = places.find(Tidied(cases.head, parent));
        if (place != places.end()) candidate.parents.push_back(place->second);
      }
      found.all.push_back(std::move(candidate));
    }
    if (size < kMostLiterals) level = Specialised(table, level, may_begin, finished, budget);
  }
  return found;
}

}  // namespace pyctrl::operators
