#include "search/pattern.hpp"

#include <algorithm>

#include "search/feasibility.hpp"

namespace pyctrl {
namespace {

constexpr double kPiled_m = 0.005;
constexpr size_t kMostExamples = 24;  // More make a mean no better than a person places things.

template <typename Visit>
int ForShown(const Problem& problem, const Relation& r, const std::vector<int>& vote, Visit visit) {
  int count = 0;
  for (size_t i = 0; i < std::min(vote.size(), kMostExamples); ++i) {
    const auto& example = problem.examples[vote[i]];
    if (example[r.object] && example[r.reference]) visit(example), ++count;
  }
  return count;
}

}  // namespace

Pattern::Pattern(const Problem& problem, const Group& group, const Way& way)
    : problem_(problem), way_(way), stances_(problem.examples[0].size()) {
  for (size_t role = 0; role < stances_.size(); ++role) {
    const auto* shown = &problem.examples[way.examples[0]][role];
    for (size_t i = 0; !*shown && i < problem.examples.size(); ++i) {
      shown = &problem.examples[i][role];
    }
    stances_[role] = shown->value_or(problem.start[role]);
  }
  for (const Tree& tree : group.trees) {
    for (const Link& link : tree.links) link.parent == kTable ? PlaceRoot(link) : Place(link);
  }
}

const std::vector<int>& Pattern::Vote(const Relation& relation) const {
  for (const int example : way_.examples) {
    for (const std::vector<int>& vote : relation.votes) {
      if (std::binary_search(vote.begin(), vote.end(), example)) return vote;
    }
  }
  return relation.votes.empty() ? way_.examples : relation.votes[0];
}

const Relation* Pattern::OnTable(int role) const {
  for (const int i : problem_.relations_of[role]) {
    if (problem_.model.relations[i].reference == kTable) return &problem_.model.relations[i];
  }
  return nullptr;
}

bool Pattern::FacesTheTable(int role) const {
  const Relation* relation = OnTable(role);
  return relation && relation->Uses(kHeading);
}

/// By how much the object is usually turned further against its reference than in example `base`.
double Pattern::MeanTurn(const Relation& r, int base) const {
  const auto heading = [&](const auto& e) {
    return e[r.object]->heading_rad - e[r.reference]->heading_rad;
  };
  const auto& first = problem_.examples[base];
  if (!first[r.object] || !first[r.reference]) return 0.0;
  const int turns = JointTurns(first[r.object]->turns, first[r.reference]->turns);
  double sum = 0.0;
  int count = 0;
  ForShown(problem_, r, r.reference == kTable ? way_.examples : Vote(r), [&](const auto& example) {
    const double turn = Wrap(heading(example) - heading(first), turns);
    if (std::abs(turn) < 4 * r.bandwidth[kHeading]) sum += turn, ++count;
  });
  return sum / std::max(count, 1);
}

void Pattern::PlaceRoot(const Link& link) {
  Stance& root = stances_[link.object];
  if (FacesTheTable(link.object)) {
    root.heading_rad += MeanTurn(*OnTable(link.object), way_.examples[0]);
  }
  if (link.relation < 0) return;
  const Relation& r = problem_.model.relations[link.relation];
  Vector2d sum = Vector2d::Zero();
  const int count = ForShown(problem_, r, Vote(r), [&](const auto& e) { sum += e[r.object]->xy; });
  if (count && r.Uses(kTableX)) root.xy.x() = sum.x() / count;
  if (count && r.Uses(kTableY)) root.xy.y() = sum.y() / count;
}

void Pattern::Place(const Link& link) {
  const Relation& r = problem_.model.relations[link.relation];
  const std::vector<int>& vote = Vote(r);
  const bool led = std::binary_search(vote.begin(), vote.end(), way_.examples[0]);
  const int base = led ? way_.examples[0] : vote[0];
  const auto& first = problem_.examples[base];
  if (!first[r.object] || !first[r.reference]) return;
  const auto offset = [&](const auto& e) {
    return Vector2d(e[link.object]->xy - e[link.parent]->xy);
  };
  Vector2d sum = Vector2d::Zero();
  const int count = ForShown(problem_, r, vote, [&](const auto& example) {
    Vector2d nearest = offset(example);
    if (r.IsByDistance()) nearest = offset(first).normalized() * nearest.norm();
    if (r.UsesOwnFrame()) {
      double least_m = 1e9;
      for (const double turn : Turns(*example[r.reference], *first[r.reference], false, true)) {
        const Vector2d turned = Rotate(offset(example), turn);
        if ((turned - offset(first)).norm() >= least_m) continue;
        least_m = (turned - offset(first)).norm(), nearest = turned;
      }
    }
    sum += nearest;
  });

  const Stance& parent = stances_[link.parent];
  Stance& own = stances_[link.object] = *first[link.object];
  const double parent_turn = parent.heading_rad - first[link.parent]->heading_rad;
  if (r.Uses(kHeading)) {
    own.heading_rad += parent_turn + (link.object == r.object ? 1 : -1) * MeanTurn(r, base);
  } else if (FacesTheTable(link.object)) {
    own.heading_rad += MeanTurn(*OnTable(link.object), base);
  } else if (r.UsesOwnFrame()) {
    own.heading_rad += parent_turn;
  }
  const double turn = stances_[r.reference].heading_rad - first[r.reference]->heading_rad;
  own.xy = parent.xy + Rotate(count ? sum / count : offset(first), r.UsesOwnFrame() ? turn : 0.0);
  own.bottom_m += parent.bottom_m - first[link.parent]->bottom_m;
}

bool Pattern::Meets(int relation, const PairOf& now, double tolerance) const {
  const Relation& r = problem_.model.relations[relation];
  if (r.reference != kTable && Overlap(stances_[r.object], stances_[r.reference], 0.004) &&
      stances_[r.object].bottom_m != stances_[r.reference].bottom_m) {
    if (!Overlap(now.object, now.reference, 0.002)) return false;
    // The bandwidth of a pair that is only at times piled up is that of setting it side by side.
    const double off_m = ((now.object.xy - now.reference.xy).norm() -
                          (stances_[r.object].xy - stances_[r.reference].xy).norm());
    if (!r.votes.empty() && !r.contact && std::abs(off_m) > tolerance * kPiled_m) return false;
  }
  const bool tracked = problem_.bodies[r.reference].tracked;
  const double miss = Miss(r, {stances_[r.object], stances_[r.reference]}, now, tracked);
  if (miss <= tolerance || miss >= 3 * kTolerance) return miss <= tolerance;
  bool met = false;
  ForShown(problem_, r, Vote(r), [&](const auto& e) {
    met = met || Miss(r, {*e[r.object], *e[r.reference]}, now, tracked) <= tolerance / 2;
  });
  return met;
}

}  // namespace pyctrl
