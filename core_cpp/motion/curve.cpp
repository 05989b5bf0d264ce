#include "motion/curve.hpp"

#include <algorithm>

namespace pyctrl {
namespace {

Arc Blend(const Joints& corner, const Joints& in, const Joints& out, double cut) {
  return {corner - cut * in, in, (out - in) / (2 * cut), 2 * cut};
}

bool IsFree(const Collider& collider, const Arc& arc) {
  constexpr double kSag = 0.001;  // Between the arc and the chords that are checked.
  const int chords = 1 + static_cast<int>(arc.length * std::sqrt(arc.bend.norm() / (8 * kSag)));
  for (int i = 0; i < chords; ++i) {
    const double s = arc.length * i / chords;
    if (!collider.LineIsFree(arc.At(s), arc.At(s + arc.length / chords))) return false;
  }
  return true;
}

}  // namespace

std::vector<Arc> Rounded(const Collider& collider, const Path& given) {
  Path path;
  for (const Joints& q : given) {
    if (path.empty() || (q - path.back()).norm() > 1e-9) path.push_back(q);
  }
  std::vector<Arc> arcs;
  double begun = 0.0;  // How much of this stretch the last corner took.
  for (size_t i = 1; i < path.size(); ++i) {
    const double length = (path[i] - path[i - 1]).norm();
    const Joints in = (path[i] - path[i - 1]) / length;
    std::optional<Arc> blend;
    if (i + 1 < path.size()) {
      const Joints next = path[i + 1] - path[i], out = next.normalized();
      double cut = std::min(length, next.norm()) / 2;
      for (int tries = 0; !blend && tries < 6 && in.dot(out) > -0.95; ++tries, cut /= 2) {
        const Arc arc = Blend(path[i], in, out, cut);
        const bool slight = cut * (out - in).norm() < 0.001;
        if (slight || IsFree(collider, arc)) blend = arc;
      }
    }
    const double cut = blend ? blend->length / 2 : 0.0;
    if (length - begun - cut > 1e-9) {
      arcs.push_back({path[i - 1] + begun * in, in, 0 * in, length - begun - cut, !blend});
    }
    if (blend) arcs.push_back(*blend);
    begun = cut;
  }
  return arcs;
}

}  // namespace pyctrl
