#pragma once

#include "search/problem.hpp"

namespace pyctrl {

/// One way of doing a group: its first demonstration, with each link evened out over those that
/// agree with it. Whatever does not matter is thus as the teacher once really had it.
class Pattern {
 public:
  static constexpr double kTolerance = 3.0;  // Bandwidths within which a relation is met.

  Pattern(const Problem& problem, const Group& group, const Way& way);

  const Stance& operator[](int role) const { return stances_[role]; }
  const Way& way() const { return way_; }

  /// Whether a relation holds: near the pattern, or half as far from a demonstration of this way.
  bool Meets(int relation, const PairOf& now, double tolerance = kTolerance) const;

  /// The relation by which a role stands on the table, if the skill has one.
  const Relation* OnTable(int role) const;
  bool FacesTheTable(int role) const;

 private:
  const std::vector<int>& Vote(const Relation& relation) const;
  double MeanTurn(const Relation& relation, int base) const;
  void PlaceRoot(const Link& link);
  void Place(const Link& link);

  const Problem& problem_;
  const Way& way_;
  State stances_;
};

}  // namespace pyctrl
