#include "search/proposals.hpp"

#include <algorithm>
#include <set>

#include "search/feasibility.hpp"

namespace pyctrl {
namespace {

constexpr size_t kBeam = 8;
constexpr int kMostAnchors = 16;
constexpr double kSameLevel_m = 0.012;
constexpr double kSpotPitch_m = 0.05;
constexpr double kWorkedAt_m = 0.08;
constexpr int kSpotRings = 14;

void KeepBest(std::vector<Layout>& layouts, size_t count) {
  std::stable_sort(layouts.begin(), layouts.end(),
                   [](const Layout& a, const Layout& b) { return a.cost < b.cost - 1e-9; });
  layouts.erase(layouts.begin() + std::min(count, layouts.size()), layouts.end());
}

/// Whether a body stands on one that the task moves.
bool RidesOnAnother(const Problem& problem, int body) {
  for (int i = 1; i < problem.size(); ++i) {
    if (i != body && LiesOn(problem.start[body], problem.start[i]) &&
        (problem.IsMoved(i) || problem.kinds[i] >= 0 || RidesOnAnother(problem, i))) {
      return true;
    }
  }
  return false;
}

/// The layouts that add one tree to `base`. They differ in where its root stands.
class TreeProposals {
 public:
  TreeProposals(const Problem& problem, const Pattern& pattern, Abilities& abilities,
                const Tree& tree, const Layout& base, bool begun)
      : problem_(problem),
        pattern_(pattern),
        abilities_(abilities),
        placer_(problem, pattern, abilities, begun),
        tree_(tree),
        root_(tree.links[0]),
        pin_(root_.relation < 0 ? nullptr : &problem.model.relations[root_.relation]),
        base_(base),
        begun_(begun) {}

  std::vector<Layout> All() {
    AroundTheRoot();
    if (tree_.still) {
      if (found_.empty() || IsOutOfReach()) Elsewhere(problem_.start[root_.object]);
    } else {
      AroundOthers();
      const bool done = !found_.empty() && found_[0].cost == base_.cost;
      if (!done) Add(Grown(Shown()));
      if (!done && IsAwkward()) Elsewhere(Shown());
    }
    if (found_.empty()) Add(Grown(Shown()));
    return std::move(found_);
  }

 private:
  Stance Worn(const Stance& goal) const {
    return WithLeastTurn(goal, problem_.start[root_.object], problem_.bodies[root_.object].tracked);
  }

  Stance Shown() const { return Worn(pattern_[root_.object]); }

  /// With `quick`, it gives up at the first trouble.
  Layout Finished(Layout layout, bool quick = false) const {
    for (size_t i = 1; i < tree_.links.size(); ++i) {
      if (quick && layout.awkward >= base_.awkward + kUndone) break;
      placer_.Fill(layout, tree_.links[i]);
    }
    return layout;
  }

  Layout Grown(const Stance& root, bool quick = false) const {
    Layout layout = base_;
    placer_.Put(layout, root_, {root});
    return Finished(std::move(layout), quick);
  }

  /// Where nothing else is in place, one object on the right line may lie there by chance. It
  /// decides where its group goes only if it stands closely as shown, where the teacher worked.
  bool IsCoincidence(const Link& link, const Stance& now) const {
    if (begun_ || tree_.links.size() < 2 || !pin_ || (pin_->Uses(kTableX) && pin_->Uses(kTableY))) {
      return false;
    }
    const bool tracked = problem_.bodies[link.object].tracked;
    return !placer_.Fits(base_, link, now, 2.0) ||
           std::none_of(problem_.examples.begin(), problem_.examples.end(),
                        [&](const auto& example) {
                          const auto& shown = example[link.object];
                          return shown && (shown->xy - now.xy).norm() < kWorkedAt_m &&
                                 (!tracked || !pattern_.FacesTheTable(link.object) ||
                                  std::cos(shown->heading_rad - now.heading_rad) > 0);
                        });
  }

  void Add(Layout layout) {
    std::vector<const Link*> kept;
    for (const Link& link : tree_.links) {
      const Layout::Slot& slot = layout.slots[link.object];
      if (slot.kept) kept_.emplace(link.object, slot.actor), kept.push_back(&link);
    }
    if (kept.size() == 1 && IsCoincidence(*kept[0], layout.goals[kept[0]->object])) {
      layout.cost += 1.05, layout.bias += 1.05;
    }
    found_.push_back(std::move(layout));
  }

  bool IsAwkward() const {
    return std::all_of(found_.begin(), found_.end(),
                       [&](const Layout& l) { return l.awkward > base_.awkward; });
  }

  bool IsOutOfReach() const {
    return std::any_of(tree_.links.begin(), tree_.links.end(), [&](const Link& link) {
      return found_[0].slots[link.object].trouble.verdict == Verdict::kPlaceOutOfReach;
    });
  }

  bool IsLevel(int role, int body) const {
    return std::abs(problem_.start[body].bottom_m - pattern_[role].bottom_m) < kSameLevel_m;
  }

  void AroundTheRoot() {
    if (base_.slots[root_.object].placed) return Add(Finished(base_));
    int count = 0;
    for (const int body : placer_.Actors(root_.object)) {
      const bool stands = tree_.still
                              ? !RidesOnAnother(problem_, body) || !abilities_.Pick(body).ok()
                              : IsLevel(root_.object, body);
      if (!stands || !placer_.CanKeep(base_, root_, body) || ++count > 4 * kMostAnchors) continue;
      Layout layout = base_;
      placer_.Keep(layout, root_, body);
      Add(Finished(std::move(layout)));
    }
  }

  bool CanTurn() const {
    return std::any_of(tree_.links.begin() + 1, tree_.links.end(), [&](const Link& link) {
      return !problem_.model.relations[link.relation].UsesTableFrame() ||
             problem_.model.relations[link.relation].Uses(kHeading);
    });
  }

  void Around(const Link& link, int body) {
    const Stance &shown = pattern_[link.object], &now = problem_.start[body];
    const Turns turns(shown, now, false, problem_.bodies[body].tracked);
    std::vector<double> rotations = {0.0};
    if (CanTurn()) rotations.insert(rotations.begin(), turns.begin(), turns.end());
    for (const double turn : rotations) {
      Stance root = pattern_[root_.object];
      root.xy = now.xy + Rotate(root.xy - shown.xy, turn);
      if (!pattern_.FacesTheTable(root_.object)) root.heading_rad += turn;
      if (!placer_.Fits(base_, root_, root = Worn(root), 2.0)) continue;
      Layout layout = Grown(root);
      if (layout.slots[link.object].kept && layout.slots[link.object].actor == body) {
        const bool easy = layout.awkward == base_.awkward;
        Add(std::move(layout));
        if (easy) return;
      }
    }
  }

  /// First around those that stand right against a neighbour, or cannot be moved.
  void AroundOthers() {
    std::vector<char> likely(problem_.size(), false);
    for (size_t i = 1; i < tree_.links.size(); ++i) {
      const Link& link = tree_.links[i];
      const Relation& r = problem_.model.relations[link.relation];
      if (pattern_.Meets(link.relation, {problem_.start[r.object], problem_.start[r.reference]})) {
        likely[r.object] = likely[r.reference] = true;
      }
      likely[link.object] |= !abilities_.Pick(link.object).ok() || problem_.kinds[link.object] >= 0;
    }
    int count = 0;
    for (const bool first : {true, false}) {
      for (size_t i = 1; i < tree_.links.size(); ++i) {
        const Link& link = tree_.links[i];
        if (likely[link.object] != first || pattern_[link.object].bottom_m > kSameLevel_m) continue;
        for (const int body : placer_.Actors(link.object)) {
          if (kept_.count({link.object, body}) || !IsLevel(link.object, body) ||
              !placer_.CanKeep(base_, link, body)) {
            continue;
          }
          if (++count > (first ? 4 : 1) * kMostAnchors) return;
          Around(link, body);
        }
      }
    }
  }

  /// Where else it was shown, and then in rings along the axes that are free.
  void Elsewhere(Stance root) {
    const Vector2d free(!pin_ || !pin_->Uses(kTableX), !pin_ || !pin_->Uses(kTableY));
    if (free.isZero() || !abilities_.Pick(root_.object).ok()) return;
    if (tree_.still) root.bottom_m = 0.0;
    std::vector<Vector2d> shifts;
    for (const int example : pattern_.way().examples) {
      const auto& shown = problem_.examples[example][root_.object];
      if (shown && !tree_.still && shifts.size() < 12) {
        shifts.push_back((shown->xy - root.xy).cwiseProduct(free));
      }
    }
    for (int ring = 1; ring <= kSpotRings; ++ring) {
      const int count = free.sum() == 2 ? std::min(6 * ring, 24) : 2;
      for (int i = 0; i < count; ++i) {
        shifts.push_back(Rotate(free.normalized() * ring * kSpotPitch_m, 2 * kPi * i / count));
      }
    }
    const bool turns = CanTurn() && !pattern_.FacesTheTable(root_.object);
    std::optional<Layout> passable;
    int easy = 0;
    for (size_t i = 0; i < shifts.size() && easy < 2; ++i) {
      Stance spot = root;
      spot.xy += shifts[i];
      spot.heading_rad += turns && i > 12 ? kPi / 2 * (i % 4) : 0.0;
      if (DepthInside(problem_.bodies[kTable].outline, spot.xy) < spot.half_m.norm()) continue;
      Layout layout = Grown(spot, true);
      if (layout.awkward == base_.awkward) {
        ++easy;
        Add(std::move(layout));
      } else if (layout.awkward < (passable ? passable->awkward : base_.awkward + kUndone)) {
        passable = std::move(layout);
      }
    }
    if (passable && !easy) Add(std::move(*passable));
  }

  const Problem& problem_;
  const Pattern& pattern_;
  Abilities& abilities_;
  const Placer placer_;
  const Tree& tree_;
  const Link& root_;
  const Relation* pin_;
  const Layout& base_;
  const bool begun_;
  std::vector<Layout> found_;
  std::set<std::pair<int, int>> kept_;  // Roles and the bodies that some layout has kept for them.
};

/// Whether two objects of one tree are piled, or else spaced and turned, as they were shown.
bool IsBegun(const Problem& problem, const Tree& tree, const Way& way) {
  const auto& shown = problem.examples[way.examples[0]];
  std::vector<Vector2d> shifts;
  for (const Link& link : tree.links) {
    const Stance& now = problem.start[link.object];
    if (link.parent != kTable && LiesOn(now, problem.start[link.parent])) return true;
    if (!shown[link.object] ||
        std::abs(Wrap(now.heading_rad - shown[link.object]->heading_rad, now.turns)) > 0.2) {
      continue;
    }
    const Vector2d shift = now.xy - shown[link.object]->xy;
    for (const Vector2d& other : shifts) {
      if ((other - shift).norm() < 0.05) return true;
    }
    shifts.push_back(shift);
  }
  return false;
}

bool IsBegun(const Problem& problem) {
  for (const Group& group : problem.model.groups) {
    for (const Tree& tree : group.trees) {
      for (const Way& way : group.ways) {
        if (IsBegun(problem, tree, way)) return true;
      }
    }
  }
  return false;
}

/// What the teacher never moved stays, unless it stands on something that must go.
Layout Beginning(const Problem& problem, Abilities& abilities) {
  const size_t roles = problem.examples[0].size();
  Layout layout{
      State(roles), std::vector<Layout::Slot>(roles), std::vector<char>(problem.size()), {}};
  layout.slots[kTable].placed = true;
  for (const Group& group : problem.model.groups) {
    for (const Tree& tree : group.trees) {
      const int root = tree.links[0].object;
      if (!tree.still || problem.kinds[root] >= 0 ||
          (RidesOnAnother(problem, root) && abilities.Pick(root).ok())) {
        continue;
      }
      layout.goals[root] = problem.start[root];
      layout.slots[root] = {true, true, root};
      layout.cast[root] = true;
    }
  }
  return layout;
}

}  // namespace

std::vector<Layout> Propose(const Problem& problem, Abilities& abilities) {
  const bool begun = IsBegun(problem);
  std::vector<Layout> beam = {Beginning(problem, abilities)};
  for (const Group& group : problem.model.groups) {
    KeepBest(beam, 3);
    std::vector<Layout> next;
    for (size_t way = 0; way < group.ways.size(); ++way) {
      const Pattern pattern(problem, group, group.ways[way]);
      std::vector<Layout> partial = beam;
      for (Layout& layout : partial) {
        // A way that was shown less often is taken only if it saves a move.
        const double rarity = 0.9 * (1 - group.ways[way].share / group.ways[0].share);
        layout.ways.push_back(way), layout.cost += rarity, layout.bias += rarity;
      }
      for (const Tree& tree : group.trees) {
        KeepBest(partial, 3);
        std::vector<Layout> grown;
        for (const Layout& base : partial) {
          for (Layout& layout :
               TreeProposals(problem, pattern, abilities, tree, base, begun).All()) {
            grown.push_back(std::move(layout));
          }
        }
        partial = std::move(grown);
      }
      std::move(partial.begin(), partial.end(), std::back_inserter(next));
      KeepBest(next, kBeam);
    }
    beam = std::move(next);
  }
  return beam;
}

}  // namespace pyctrl
