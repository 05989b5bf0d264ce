#pragma once

#include "simd/lanes.hpp"

namespace pyctrl::simd {
namespace {

struct Quaternions {
  Points v;
  Lanes w;

  PYCTRL_INLINE Points Unturn(const Points& p) const {
    const Points twice = Cross(p, v) * 2.0f;
    return p + twice * w + Cross(twice, v);
  }
};

/// Abdo's equation 4.12. The angle comes from the chord, which keeps small ones exact.
PYCTRL_INLINE Lanes Apart(const Points& position, const Quaternions& q, const Placement& sample) {
  const Points shift = position - Spread(sample.position);
  const Points v = {sample.xyzw[0], sample.xyzw[1], sample.xyzw[2]};
  const Lanes sign = IfBelow(Dot(q.v, v) + q.w * sample.xyzw[3], 0.0f, -1.0f, 1.0f);
  const Points chord = q.v * sign - v;
  const Lanes z = 0.25f * (Dot(chord, chord) + Square(q.w * sign - sample.xyzw[3]));
  const Lanes quarter_angle = Sqrt(z) * Polynomial(z, 1.0f, 0.16666606f, 0.07508079f, 0.04288311f,
                                                   0.04408965f, -0.02346217f, 0.07899734f);
  return 0.5f * Sqrt(Dot(shift, shift)) + (2 / kPiF) * quarter_angle;
}

inline void AddDensity(const Density& density, const Placement& other, bool swapped,
                       const Placements* poses, int blocks, Row* sums) {
  const float falloff = -1.44269504f / (2 * density.bandwidth * density.bandwidth);
  const Points at = Spread(other.position);
  const Quaternions facing = {{other.xyzw[0], other.xyzw[1], other.xyzw[2]}, other.xyzw[3]};
  for (int block = 0; block < blocks; ++block) {
    const Placements& p = poses[block];
    const Points shift = Points{p.position[0], p.position[1], p.position[2]} - at;
    const Quaternions own = {{p.xyzw[0], p.xyzw[1], p.xyzw[2]}, p.xyzw[3]};
    const Quaternions &a = swapped ? own : facing, &b = swapped ? facing : own;
    const Points position = a.Unturn(shift * (swapped ? -1.0f : 1.0f));
    const Quaternions turn = {b.v * a.w - a.v * b.w - Cross(a.v, b.v), a.w * b.w + Dot(a.v, b.v)};
    Lanes sum = 0.0f;
    for (int i = 0; i < density.count; ++i) {
      sum = sum + Exp2(falloff * Square(Apart(position, turn, density.samples[i])));
    }
    (sum * density.weight + sums[block]).Store(sums[block]);
  }
}

}  // namespace
}  // namespace pyctrl::simd
