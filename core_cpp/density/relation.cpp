#include "density/relation.hpp"

#include <algorithm>
#include <numeric>

namespace pyctrl {

double Rise(const Stance& object, const Stance& reference, bool on) {
  return object.bottom_m - (on ? reference.top_m() : reference.bottom_m);
}

int JointTurns(int a, int b) { return std::lcm(a, b); }

Turns::Turns(const Stance& shown, const Stance& now, bool sided, bool tracked) {
  const double literal = now.heading_rad - shown.heading_rad;
  const double least = Wrap(literal, now.turns);
  const double first = tracked && now.turns > 0 ? literal : least;
  angles_rad[count++] = first;
  if (sided) {
    if (std::abs(Wrap(first - least)) > 1e-6) angles_rad[count++] = least;
    return;
  }
  for (; count < std::min<int>(now.turns, angles_rad.size()); ++count) {
    angles_rad[count] = first + 2 * kPi * count / now.turns;
  }
}

double Miss(const Relation& relation, const PairOf& shown, const PairOf& now, bool tracked) {
  const auto squared = [&](Axis axis, double error) {
    return relation.Uses(axis) ? std::pow(error / relation.bandwidth[axis], 2) : 0.0;
  };
  const Vector2d offset = now.object.xy - now.reference.xy;
  const Vector2d shown_offset = shown.object.xy - shown.reference.xy;
  double sum = squared(kTableX, offset.x() - shown_offset.x()) +
               squared(kTableY, offset.y() - shown_offset.y()) +
               squared(kDistance, offset.norm() - shown_offset.norm());
  double worst = squared(kRise, Rise(now.object, now.reference, relation.on) -
                                    Rise(shown.object, shown.reference, relation.on)) +
                 squared(kHeight, now.object.height_m - shown.object.height_m);
  if (sum + worst > 100 || squared(kOwnX, offset.norm() - shown_offset.norm()) > 100) return 10;
  if (relation.Uses(kHeading)) {
    const double turned = now.object.heading_rad - now.reference.heading_rad -
                          shown.object.heading_rad + shown.reference.heading_rad;
    const int turns = JointTurns(now.object.turns, now.reference.turns);
    worst = std::max(worst, squared(kHeading, Wrap(turned, turns)));
  }
  if (relation.UsesOwnFrame()) {
    double best = 1e18;
    for (const double turn : Turns(shown.reference, now.reference, relation.sided, tracked)) {
      const Vector2d error =
          Rotate(offset - Rotate(shown_offset, turn), -now.reference.heading_rad);
      best = std::min(best, squared(kOwnX, error.x()) + squared(kOwnY, error.y()));
    }
    sum += best;
  }
  return std::sqrt(std::max(sum, worst));
}

}  // namespace pyctrl
