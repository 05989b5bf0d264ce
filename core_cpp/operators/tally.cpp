#include "operators/tally.hpp"

namespace pyctrl::operators {
namespace {

constexpr int kTableBits = 13;
constexpr size_t kTable = 1 << kTableBits;  // Half of it may be filled.
constexpr int kMostRows = 48;               // Bindings looked at for one case.

}  // namespace

Tally::Tally(const Log& log, const Literal& head, int variables, Budget& budget)
    : log_(log), head_(head), variables_(variables), budget_(budget), table_(kTable, -1) {
  variable_of_.assign(std::min<int>(log.objects, UINT16_MAX), -1);
}

bool Tally::Tied(const Literal& literal) const {
  const auto ties = [&](const Literal& other) {
    return other.positive && !(literal.mask() & ~other.mask());
  };
  return literal.arity == 0 || std::any_of(clause_.begin(), clause_.end(), ties);
}

size_t Tally::Open(uint64_t key, size_t place) {
  Literal literal;
  literal.predicate = key >> (4 * kMaxArity + 1);
  literal.positive = !(key >> 4 * kMaxArity & 1);
  literal.arity = log_.predicates[literal.predicate].arity;
  for (int i = 0; i < kMaxArity; ++i) literal.terms[i] = key >> 4 * (kMaxArity - 1 - i) & 15;
  slots_.push_back({literal, key, place});
  some_.resize(slots_.size() * groups_);
  every_.resize(some_.size());
  return slots_.size() - 1;
}

inline void Tally::Mark(uint64_t key) {
  size_t place = key * 0x9e3779b97f4a7c15 >> (64 - kTableBits);
  while (table_[place] >= 0 && slots_[table_[place]].key != key) place = (place + 1) % kTable;
  if (table_[place] < 0) {
    if (slots_.size() >= kTable / 2) return;
    table_[place] = Open(key, place);
  }
  Slot& slot = slots_[table_[place]];
  if (slot.row == row_) return;
  slot.row = row_;
  if (slot.rows++ == 0) touched_.push_back(table_[place]);
}

/// A fact is met once for each bound object in it, and counted at the `last` variable.
/// Its key is built as Literal::key builds it.
inline void Tally::See(const Fact& fact, int last) {
  if (log_.predicates[fact.predicate].redundant) return;
  uint64_t key = 2 * fact.predicate;
  int next = bound_;
  for (int i = 0; i < fact.arity; ++i) {
    int variable = variable_of_[fact.objects[i]];
    if (variable > last) return;
    for (int j = 0; j < i && variable < 0; ++j) {
      if (fact.objects[j] == fact.objects[i]) variable = key >> 4 * (i - 1 - j) & 15;
    }
    key = key << 4 | (variable < 0 ? next++ : variable);
  }
  if (next == bound_ || next <= variables_) Mark(key << 4 * (kMaxArity - fact.arity));
}

void Tally::Row(const Step& step, const Binding& binding) {
  ++row_;
  for (int v = 0; v < bound_; ++v) variable_of_[binding[v]] = v;
  for (int v = from_; v < bound_; ++v) {
    const uint32_t begin = step.first[binding[v]], end = step.first[binding[v] + 1];
    for (uint32_t at = begin; at < end; ++at) See(step.facts[step.about[at]], v);
    budget_.left -= 2 * (end - begin);
  }
  if (from_ == 0) Elsewhere(step);
  for (int v = 0; v < bound_; ++v) variable_of_[binding[v]] = -1;
}

/// What holds of other objects altogether: of some, or not of all.
void Tally::Elsewhere(const Step& step) {
  for (size_t r = 0; r + 1 < step.runs.size(); ++r) {
    const Fact *begin = &step.facts[step.runs[r]], *end = begin + step.runs[r + 1] - step.runs[r];
    const Predicate& predicate = log_.predicates[begin->predicate];
    if (predicate.kind == Kind::kName) break;
    if (predicate.redundant || (predicate.arity > 0 && bound_ >= variables_)) continue;
    const auto apart = [&](const Fact& fact) {
      return std::all_of(fact.objects.begin(), fact.objects.begin() + fact.arity,
                         [&](int object) { return variable_of_[object] < 0; });
    };
    if (const Fact* fact = std::find_if(begin, end, apart); fact != end) See(*fact, 0);
    if (predicate.arity == 1 && predicate.kind == Kind::kState &&
        end - begin + bound_ >= static_cast<int>(step.names.size()) &&
        std::count_if(begin, end, apart) + bound_ == static_cast<int>(step.names.size())) {
      Mark(Literal{begin->predicate, 1, false, {static_cast<uint8_t>(bound_)}}.key());
    }
  }
  budget_.left -= 3 * step.runs.size();
}

void Tally::Take(const Clause& clause, const std::vector<Drawn>& cases, int groups, int from) {
  for (const Slot& slot : slots_) table_[slot.place] = -1;
  slots_.clear(), some_.clear(), every_.clear();
  total_.assign(groups, 0);
  clause_ = clause, groups_ = groups, bound_ = Variables(head_, clause), cases_ = 0, from_ = from;
  const Matcher matcher(log_, head_, clause, budget_);
  for (const Drawn& drawn : cases) {
    const Step& step = log_.steps[drawn.one->step];
    int rows = 0;
    matcher.Any(step, drawn.one->binding, [&](const Binding& binding) {
      Row(step, binding);
      return ++rows == kMostRows;
    });
    if (rows == 0) continue;
    ++cases_;
    total_[drawn.group] += drawn.weight;
    for (int s : touched_) {
      some_[s * groups + drawn.group] += drawn.weight;
      if (slots_[s].rows == rows) {
        every_[s * groups + drawn.group] += drawn.weight;
        ++slots_[s].always;
      }
      slots_[s].rows = 0;
    }
    touched_.clear();
  }
  // "Some other object lacks it" was marked where it fails.
  for (size_t s = 0; s < slots_.size(); ++s) {
    if (slots_[s].literal.positive) continue;
    for (int g = 0; g < groups; ++g) some_[s * groups + g] = total_[g] - every_[s * groups + g];
  }
  budget_.left -= 20 * slots_.size() * groups;
}

}  // namespace pyctrl::operators
