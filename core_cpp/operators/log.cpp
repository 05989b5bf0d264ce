#include "operators/log.hpp"

#include <algorithm>
#include <numeric>
#include <set>
#include <stdexcept>

namespace pyctrl::operators {
namespace {

void Require(bool condition) {
  if (!condition) throw std::invalid_argument("a number in the log is out of range");
}

template <class Visit>
void EachObject(const Fact& fact, Visit visit) {
  const auto begin = fact.objects.begin();
  for (auto at = begin; at != begin + fact.arity; ++at) {
    if (std::find(begin, at, *at) == at) visit(*at);
  }
}

void Index(Step& step) {
  step.first.assign(step.names.size() + 1, 0);
  for (const Fact& fact : step.facts) EachObject(fact, [&](int o) { ++step.first[o + 1]; });
  std::partial_sum(step.first.begin(), step.first.end(), step.first.begin());
  step.about.resize(step.first.back());
  std::vector<uint32_t> next = step.first;
  for (uint32_t f = 0; f < step.facts.size(); ++f) {
    if (f == 0 || step.facts[f].predicate != step.facts[f - 1].predicate) step.runs.push_back(f);
    EachObject(step.facts[f], [&](int o) { step.about[next[o]++] = f; });
  }
  step.runs.push_back(step.facts.size());
}

void InferTypes(Log& log) {
  const int places = kMaxArity * log.predicates.size();
  std::vector<int> parent(places + log.objects);
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](int node) {
    while (parent[node] != node) node = parent[node] = parent[parent[node]];
    return node;
  };
  for (const Step& step : log.steps) {
    for (const auto* facts : {&step.facts, &step.changed}) {
      for (const Fact& fact : *facts) {
        for (int i = 0; i < fact.arity; ++i) {
          const int type = root(kMaxArity * fact.predicate + i);
          parent[root(places + step.names[fact.objects[i]])] = type;
        }
      }
    }
  }
  for (int place = 0; place < places; ++place) {
    log.predicates[place / kMaxArity].types[place % kMaxArity] = root(place);
  }
}

void MarkRedundant(Log& log) {
  std::vector<uint64_t> forwards(log.predicates.size()), backwards(forwards);
  for (size_t s = 0; s < log.steps.size(); ++s) {
    for (const Fact& fact : log.steps[s].facts) {
      uint64_t there = Mix(s), back = there;
      for (int i = 0; i < fact.arity; ++i) {
        there = Mix(there + fact.objects[i]);
        back = Mix(back + fact.objects[fact.arity - 1 - i]);
      }
      forwards[fact.predicate] += there;
      backwards[fact.predicate] += back;
    }
  }
  std::set<uint64_t> seen;
  for (size_t p = 0; p < log.predicates.size(); ++p) {
    if (log.predicates[p].kind == Kind::kAction) continue;
    log.predicates[p].redundant = seen.count(forwards[p]) > 0;
    seen.insert({forwards[p], backwards[p]});
  }
}

}  // namespace

bool Step::Holds(const Fact& fact) const {
  return std::binary_search(facts.begin(), facts.end(), fact);
}

Log::Log(std::vector<Predicate> given, const std::vector<std::vector<int>>& atoms,
         const std::vector<Line>& lines)
    : predicates(std::move(given)) {
  const int known = predicates.size();
  const int named = std::count_if(predicates.begin(), predicates.end(),
                                  [](const Predicate& p) { return p.kind == Kind::kName; });
  Require(known <= UINT16_MAX);
  for (const auto& atom : atoms) {
    Require(!atom.empty() && atom.size() <= kMaxArity + 1 && atom[0] >= 0 && atom[0] < known);
    Require(predicates[atom[0]].arity + 1 == static_cast<int>(atom.size()));
  }
  std::vector<int> local;
  for (const Line& line : lines) {
    Step& step = steps.emplace_back();
    step.names = line.objects;
    const auto each_atom = [&](auto visit) {
      for (int atom : line.state) visit(atom, step.facts);
      for (int atom : line.changed) visit(atom, step.changed);
      if (line.action >= 0) visit(line.action, step.facts);
    };
    each_atom([&](int atom, auto&) {
      Require(atom >= 0 && atom < static_cast<int>(atoms.size()));
      step.names.insert(step.names.end(), atoms[atom].begin() + 1, atoms[atom].end());
    });
    std::sort(step.names.begin(), step.names.end());
    step.names.erase(std::unique(step.names.begin(), step.names.end()), step.names.end());
    step.names.shrink_to_fit();
    Require(step.names.size() < UINT16_MAX && (step.names.empty() || step.names[0] >= 0));
    if (!step.names.empty()) objects = std::max(objects, step.names.back() + 1);
    local.resize(objects);
    for (uint16_t o = 0; o < step.names.size(); ++o) {
      local[step.names[o]] = o;
      if (step.names[o] >= named) continue;
      step.facts.push_back({static_cast<uint16_t>(known - named + step.names[o]), 1, {o}});
    }
    each_atom([&](int atom, std::vector<Fact>& into) {
      Fact& fact = into.emplace_back();
      fact.predicate = atoms[atom][0];
      fact.arity = atoms[atom].size() - 1;
      for (int i = 0; i < fact.arity; ++i) fact.objects[i] = local[atoms[atom][i + 1]];
    });
    std::sort(step.facts.begin(), step.facts.end());
    std::sort(step.changed.begin(), step.changed.end());
    for (const Fact& fact : step.changed) predicates[fact.predicate].changes = true;
    for (size_t f = 0; f < step.facts.size(); ++f) {
      if (predicates[step.facts[f].predicate].kind == Kind::kAction) step.action = f;
    }
    Require(line.count > 0);
    transitions += step.count = line.count;
    Index(step);
  }
  InferTypes(*this);
  MarkRedundant(*this);
}

}  // namespace pyctrl::operators
