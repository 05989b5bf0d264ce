#include "search/votes.hpp"

#include <algorithm>

namespace pyctrl {
namespace {

/// The bodies that `object` should lie on.
std::vector<int> Supports(const Problem& problem, int object) {
  std::vector<int> supports;
  for (const Relation& r : problem.relations) {
    if (r.object == object && r.reference != kTable && r.stacking > 0)
      supports.push_back(r.reference);
  }
  return supports;
}

/// Carries demonstrated placements over to where the reference stands now.
class Voter {
 public:
  Voter(const Problem& problem, const State& state, const Relation& relation)
      : problem_(problem),
        state_(state),
        relation_(relation),
        reference_(ReferenceFrame(relation.reference, state[relation.reference])),
        tracked_(problem.bodies[relation.reference].tracked) {}

  bool Shown(int example) const {
    return problem_.examples[example][relation_.object] &&
           problem_.examples[example][relation_.reference];
  }

  /// The rotations about the reference that the relation allows.
  std::vector<double> Rotations(int example) const {
    if (relation_.UsesOwnFrame()) {
      const Turns turns(Sample(example).reference, reference_, relation_.sided, tracked_);
      return {turns.begin(), turns.end()};
    }
    if (!relation_.Uses(kDistance) || relation_.Uses(kTableX) || relation_.Uses(kTableY)) {
      return {0.0};
    }
    const auto& shown = problem_.examples[example];
    const auto towards = [&](int body) {
      return Bearing(state_[body].xy - reference_.xy) -
             Bearing(shown[body]->xy - Sample(example).reference.xy);
    };
    for (const int support : Supports(problem_, relation_.object)) {
      const bool across = relation_.stacking > 0 && support != relation_.reference;
      if (across && shown[support]) return {towards(support)};
    }
    // Any bearing will do: the shown one, those that suit another body, and a few more.
    std::vector<double> rotations = {0.0};
    for (const Relation& other : problem_.relations) {
      if (other.reference == relation_.reference && shown[other.object]) {
        rotations.push_back(towards(other.object));
      }
    }
    rotations.insert(rotations.end(), {kPi / 2, kPi, -kPi / 2});
    return rotations;
  }

  /// The mean placement of a cluster whose first example is turned by `rotation_rad`.
  Stance Mean(const std::vector<int>& cluster, double rotation_rad) const {
    const Stance first = Carry(cluster[0], rotation_rad);
    Stance mean = first;
    for (size_t i = 1; i < cluster.size(); ++i) {
      Stance nearest = Carry(cluster[i], 0.0);
      double apart_m = 1e9;
      for (const double rotation : Rotations(cluster[i])) {
        const Stance member = Carry(cluster[i], rotation);
        if ((member.xy - first.xy).norm() >= apart_m) continue;
        nearest = member;
        apart_m = (member.xy - first.xy).norm();
      }
      mean.xy += (nearest.xy - first.xy) / cluster.size();
      mean.bottom_m += (nearest.bottom_m - first.bottom_m) / cluster.size();
      const int turns =
          relation_.Uses(kHeading) ? JointTurns(first.turns, reference_.turns) : first.turns;
      mean.heading_rad += Wrap(nearest.heading_rad - first.heading_rad, turns) / cluster.size();
    }
    return mean;
  }

 private:
  PairSample Sample(int example) const {
    const auto& shown = problem_.examples[example];
    return {*shown[relation_.object],
            ReferenceFrame(relation_.reference, *shown[relation_.reference])};
  }

  /// Whether the object's heading is set by the table, however its reference is turned.
  bool FacesTheTable() const {
    return std::any_of(
        problem_.relations.begin(), problem_.relations.end(), [&](const Relation& r) {
          return r.object == relation_.object && r.reference == kTable && r.Uses(kHeading);
        });
  }

  Stance Carry(int example, double rotation_rad) const {
    const PairSample shown = Sample(example);
    Stance goal = shown.object;
    goal.xy = reference_.xy + Rotate(shown.object.xy - shown.reference.xy, rotation_rad);
    goal.bottom_m += Rise(shown.object, shown.reference, relation_.stacking) -
                     Rise(goal, reference_, relation_.stacking);
    if (!FacesTheTable()) goal.heading_rad += rotation_rad;
    if (relation_.Uses(kHeading)) {
      const double turned = reference_.heading_rad - shown.reference.heading_rad;
      goal.heading_rad += Wrap(turned - rotation_rad, reference_.turns);
    }
    return goal;
  }

  const Problem& problem_;
  const State& state_;
  const Relation& relation_;
  const Stance reference_;
  const bool tracked_;
};

bool HeadingMatters(const Problem& problem, int object) {
  if (Supports(problem, object).size() > 1) return true;
  return std::any_of(problem.relations.begin(), problem.relations.end(), [&](const Relation& r) {
    return (r.object == object && r.Uses(kHeading)) ||
           (r.reference == object && (r.Uses(kHeading) || r.UsesOwnFrame()));
  });
}

/// Turns the object no more than the goal needs.
Stance WithLeastTurn(const Stance& goal, const Stance& now, bool tracked) {
  if (std::abs(goal.height_m - now.height_m) > 0.1 * now.height_m) return goal;
  Stance kept = now;
  kept.xy = goal.xy;
  kept.bottom_m = goal.bottom_m;
  kept.heading_rad +=
      Wrap(goal.heading_rad - now.heading_rad, tracked && now.turns ? 1 : now.turns);
  return kept;
}

}  // namespace

std::vector<Vote> CastVotes(const Problem& problem, const State& state, const Template& action) {
  const Relation& relation = action.relation;
  const Voter voter(problem, state, relation);
  const Stance& now = state[relation.object];
  const bool heading_matters = HeadingMatters(problem, relation.object);
  std::vector<Vote> votes;
  for (const std::vector<int>& examples : action.votes) {
    std::vector<int> cluster;
    std::copy_if(examples.begin(), examples.end(), std::back_inserter(cluster),
                 [&](int example) { return voter.Shown(example); });
    if (cluster.empty()) continue;
    const double probability = static_cast<double>(cluster.size()) / problem.examples.size();
    for (const double rotation : voter.Rotations(cluster[0])) {
      const Stance goal = WithLeastTurn(voter.Mean(cluster, rotation), now,
                                        problem.bodies[relation.object].tracked);
      if (!heading_matters && now.turns != 0) {
        votes.push_back({goal, probability});
        votes.back().goal.heading_rad = now.heading_rad;
      }
      votes.push_back({goal, probability});
      if (relation.reference == kTable && !(relation.Uses(kTableX) && relation.Uses(kTableY))) {
        // Along an axis that does not matter, it may as well stay where it is.
        votes.push_back({goal, probability});
        if (!relation.Uses(kTableX)) votes.back().goal.xy.x() = now.xy.x();
        if (!relation.Uses(kTableY)) votes.back().goal.xy.y() = now.xy.y();
      }
    }
  }
  return votes;
}

}  // namespace pyctrl
