#pragma once

#include "search/abilities.hpp"
#include "search/pattern.hpp"

namespace pyctrl {

/// Where each role is to end, whole or in the making.
struct Layout {
  struct Slot {
    bool placed = false;
    bool kept = false;  // Its actor stands there already.
    int actor = -1;     // Among look-alikes, it is chosen last.
    int parent = kTable;
    double turn_rad = 0.0;                 // Against the pattern, of the last link from it.
    Check trouble = {Verdict::kFeasible};  // Why it cannot be filled.
  };

  State goals;
  std::vector<Slot> slots;
  std::vector<char> cast;  // By body: it has a slot that it can fill.
  std::vector<int> ways;
  double cost = 0.0;     // About the number of moves, and kUndone for each slot in trouble.
  double awkward = 0.0;  // The part of it that another place might save.
  double bias = 0.0;     // The part that is neither a move nor trouble.
};

constexpr double kUndone = 1000;

/// Fills a layout by one pattern, each role from its parent: with a body that stands right already,
/// or else at the best of the places that the relation allows.
class Placer {
 public:
  /// Once a task is `begun`, a body near its place was more likely put there than left by chance.
  Placer(const Problem& problem, const Pattern& pattern, Abilities& abilities, bool begun)
      : problem_(problem), pattern_(pattern), abilities_(abilities), begun_(begun) {}

  /// The bodies that may take a role, its own first.
  std::vector<int> Actors(int role) const;

  /// Whether a role's relations to the table and to the roles placed so far would hold.
  bool Fits(const Layout& layout, const Link& link, const Stance& stance,
            double tolerance = Pattern::kTolerance) const;

  bool CanKeep(const Layout& layout, const Link& link, int body) const;
  void Keep(Layout& layout, const Link& link, int body) const;

  /// Takes the best of `goals`, or a place close to the first.
  void Put(Layout& layout, const Link& link, const std::vector<Stance>& goals) const;

  void Fill(Layout& layout, const Link& link) const;

 private:
  struct Rating {
    Check trouble = {Verdict::kFeasible};
    double awkward = 0.0, bias = 0.0;
    int blocker = -1;
    const Stance* blocker_at = nullptr;

    double cost() const { return awkward + bias; }
  };

  Rating Rate(const Layout& layout, const Link& link, const Stance& goal) const;
  std::vector<Stance> Nearby(const Link& link, const Stance& goal, const Rating& rating) const;
  std::vector<double> Rotations(const Layout& layout, const Link& link) const;
  bool HeadingMatters(int role) const;

  const Problem& problem_;
  const Pattern& pattern_;
  Abilities& abilities_;
  const bool begun_;
};

}  // namespace pyctrl
