#include "operators/grow.hpp"

namespace pyctrl::operators {
namespace {

constexpr size_t kMostLiterals = 12;
constexpr int kPatience = 2;  // Rounds without a better clause.

struct Node {
  Rule rule;
  std::vector<double> covered;
  double gain = 0, hope = 0;
};

struct Proposal {
  Clause clause;
  const Node* parent;
  double gain;
};

template <class T>
void SortByGain(std::vector<T>& items) {
  std::stable_sort(items.begin(), items.end(), [](auto& a, auto& b) { return a.gain > b.gain; });
}

class Beam {
 public:
  Beam(const Subject& subject, const List& list, const Breadth& breadth, double least)
      : subject_(subject), list_(list), breadth_(breadth), least_(least) {}

  std::optional<Growth> Run(const std::vector<Clause>& starts) {
    std::vector<Node> beam;
    for (const Clause& start : starts) Try(Tidied(subject_.cases.head, start), nullptr, beam);
    double record = -1e300;
    for (int idle = 0; !beam.empty() && idle < kPatience && !subject_.budget.spent();) {
      SortByGain(beam);
      if (beam.size() > breadth_.beam) beam.resize(breadth_.beam);
      std::vector<Proposal> proposals;
      for (const Node& node : beam) {
        if (node.hope > least_) Propose(node, &node == &beam[0], proposals);
      }
      SortByGain(proposals);
      std::vector<Node> next;
      size_t tried = 0;
      for (const Proposal& proposal : proposals) {
        tried += Try(Tidied(subject_.cases.head, proposal.clause), &proposal.parent->rule, next);
        if (tried >= 4 * breadth_.beam || next.size() >= 2 * breadth_.beam) break;
      }
      ++idle;
      for (const Node& node : next) {
        if (node.gain > record + 1e-6) record = node.gain, idle = 0;
      }
      beam = std::move(next);
    }
    return best_;
  }

 private:
  /// Scores a clause on all cases, and keeps it in `beam` if it could lead to a better one.
  bool Try(const Clause& clause, const Rule* wider, std::vector<Node>& beam) {
    if (!seen_.insert(clause).second) return false;
    Node node{subject_.covers.Of(clause, wider), {}};
    node.covered = list_.Covered(node.rule);
    const auto insertion = list_.cells().Insert(node.covered.data(), breadth_.exceptions);
    node.gain = insertion.gain - Cost(clause);
    node.hope = Hope(clause, node.covered.data());
    if (node.gain > least_ + 1e-6 && subject_.costs.Allows(clause)) {
      best_ = Growth{node.rule, insertion.place, least_ = node.gain};
    }
    if (node.hope <= least_ || clause.size() >= kMostLiterals) return true;
    // Clauses that say the same in other words would crowd the others out.
    const auto twin = std::find_if(beam.begin(), beam.end(), [&](const Node& other) {
      return other.covered == node.covered && *other.rule.cover == *node.rule.cover &&
             Variables(subject_.cases.head, other.rule.clause) ==
                 Variables(subject_.cases.head, clause);
    });
    if (twin == beam.end()) {
      beam.push_back(std::move(node));
    } else if (node.gain > twin->gain + 1e-9) {
      *twin = std::move(node);
    }
    return true;
  }

  double Hope(const Clause& clause, const double* covered) const {
    const double cost = subject_.costs.Least(clause) - list_.Saved(clause);
    return list_.cells().Hope(covered, breadth_.exceptions) - cost;
  }

  double Cost(const Clause& clause) const {
    return subject_.costs.Of(clause) - list_.Saved(clause);
  }

  std::vector<Drawn> Draw(const Node& node) const {
    std::vector<double> sizes(node.covered.size()), drawn_weight(sizes);
    for (uint32_t index : *node.rule.cover) ++sizes[list_.group(index)];
    std::vector<Drawn> drawn;
    for (uint32_t index : *node.rule.cover) {
      const int group = list_.group(index);
      if (Uniform(index) * sizes[group] > breadth_.cases) continue;
      const Case& one = subject_.cases.all[index];
      drawn.push_back({&one, group, one.weight});
      drawn_weight[group] += one.weight;
    }
    for (Drawn& one : drawn) one.weight *= node.covered[one.group] / drawn_weight[one.group];
    subject_.budget.left -= node.rule.cover->size();
    return drawn;
  }

  void Propose(const Node& node, bool ahead, std::vector<Proposal>& proposals) {
    const std::vector<Drawn> drawn = Draw(node);
    const int bound = Variables(subject_.cases.head, node.rule.clause);
    std::vector<Proposal> links;
    const auto extend = [&](Clause clause, bool second) {
      subject_.tally.Take(clause, drawn, node.covered.size(), second ? bound : 0);
      const bool needs_action = !subject_.costs.outside_events() && !subject_.costs.Action(clause);
      clause.emplace_back();
      subject_.tally.Each([&](const Literal& literal, const double* covered) {
        const bool link = literal.mask() >> bound;
        const bool action = subject_.log.predicates[literal.predicate].kind == Kind::kAction;
        if ((second && !link) || (needs_action && !action)) return;
        if (std::count(clause.begin(), clause.end() - 1, literal)) return;
        clause.back() = literal;
        const double hope = Hope(clause, covered);
        if (hope <= least_) return;
        const double cost = Cost(clause);
        const double gain = list_.cells().Insert(covered, breadth_.exceptions).gain - cost;
        const bool plain = breadth_.exceptions || !subject_.costs.HasLandmark(clause);
        if (plain && gain > -1e200) proposals.push_back({clause, &node, gain});
        if (link && !second) links.push_back({clause, &node, hope + std::max(gain, -cost)});
      });
    };
    extend(node.rule.clause, false);
    SortByGain(links);
    links.resize(std::min(links.size(), ahead ? breadth_.links : 0));
    for (size_t i = 0; i < links.size(); ++i) extend(links[i].clause, true);
  }

  const Subject& subject_;
  const List& list_;
  const Breadth breadth_;
  double least_;
  std::optional<Growth> best_;
  std::set<Clause> seen_;
};

}  // namespace

List::List(const Subject& subject, std::vector<Rule> rules)
    : subject_(&subject), rules_(std::move(rules)) {
  const std::vector<Case>& cases = subject.cases.all;
  groups_.assign(cases.size(), 2 * rules_.size());
  std::vector<double> counts(2 * rules_.size() + 2), costs(rules_.size());
  for (size_t r = rules_.size(); r-- > 0;) {
    for (uint32_t index : *rules_[r].cover) groups_[index] = 2 * r;
  }
  for (size_t i = 0; i < cases.size(); ++i)
    counts[groups_[i] += cases[i].changed] += cases[i].weight;
  for (size_t r = 0; r < rules_.size(); ++r) {
    if (counts[2 * r + 1] > 0) working_.push_back(rules_[r].clause);
  }
  for (size_t r = 0; r < rules_.size(); ++r) {
    costs[r] = subject.costs.Of(rules_[r].clause) - Saved(rules_[r].clause);
  }
  cells_.emplace(std::move(counts), std::move(costs), subject.costs);
  subject.budget.left -= cases.size();
}

std::vector<double> List::Covered(const Rule& rule) const {
  std::vector<double> covered(2 * rules_.size() + 2);
  for (uint32_t index : *rule.cover) covered[groups_[index]] += subject_->cases.all[index].weight;
  subject_->budget.left -= rule.cover->size() / 2 + 100;
  return covered;
}

double List::Saved(const Clause& clause) const {
  double most = 0;
  for (const Clause& wider : working_) most = std::max(most, subject_->costs.Saved(clause, wider));
  return most;
}

std::optional<Growth> Grow(const Subject& subject, const List& list,
                           const std::vector<Clause>& starts, const Breadth& breadth,
                           double least) {
  return Beam(subject, list, breadth, least).Run(starts);
}

}  // namespace pyctrl::operators
