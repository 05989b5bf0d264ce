#include "density/pair_density.hpp"

#include <algorithm>
#include <numeric>

namespace pyctrl {

double Rise(const Stance& object, const Stance& reference, int stacking) {
  return (stacking < 0 ? object.top_m() : object.bottom_m) -
         (stacking > 0 ? reference.top_m() : reference.bottom_m);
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

double PairDensity::Squared(Axis axis, double error) const {
  if (!relation_.Uses(axis)) return 0.0;
  const double scaled = error / relation_.bandwidth[axis];
  return scaled * scaled;
}

PairDensity::Fit PairDensity::Evaluate(const Stance& object, const Stance& reference) const {
  const Vector2d offset = object.xy - reference.xy;
  const double rise = Rise(object, reference, relation_.stacking);
  const double heading = object.heading_rad - reference.heading_rad;
  const int heading_turns = JointTurns(object.turns, reference.turns);
  Fit fit;
  for (const PairSample& shown : samples_) {
    const Vector2d shown_offset = shown.object.xy - shown.reference.xy;
    const double shown_heading = shown.object.heading_rad - shown.reference.heading_rad;
    double squared =
        Squared(kTableX, offset.x() - shown_offset.x()) +
        Squared(kTableY, offset.y() - shown_offset.y()) +
        Squared(kDistance, offset.norm() - shown_offset.norm()) +
        Squared(kRise, rise - Rise(shown.object, shown.reference, relation_.stacking)) +
        Squared(kHeading, Wrap(heading - shown_heading, heading_turns)) +
        Squared(kHeight, object.height_m - shown.object.height_m);
    if (relation_.UsesOwnFrame()) {
      double best = 1e18;
      for (const double turn : Turns(shown.reference, reference, relation_.sided, tracked_)) {
        const Vector2d error = Rotate(offset - Rotate(shown_offset, turn), -reference.heading_rad);
        best = std::min(best, Squared(kOwnX, error.x()) + Squared(kOwnY, error.y()));
      }
      squared += best;
    }
    if (squared < 60) fit.density += std::exp(-squared / 2) / samples_.size();
    fit.miss = std::min(fit.miss, std::sqrt(squared));
  }
  return fit;
}

}  // namespace pyctrl
