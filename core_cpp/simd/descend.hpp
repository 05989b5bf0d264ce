#pragma once

#include "simd/lanes.hpp"

namespace pyctrl::simd {
namespace {

constexpr float kLever = 0.3f;  // Weighs radians against metres.
constexpr int kPatience = 3;    // Steps in which a search must get nearer.

/// Solves the symmetric system whose lower half is `a`, in place of `b`.
PYCTRL_INLINE void SolveSymmetric(Lanes (&a)[6][6], Lanes (&b)[6]) {
  Lanes inverse[6];
#pragma GCC unroll 6
  for (int k = 0; k < 6; ++k) {
    inverse[k] = 1.0f / Max(a[k][k], 1e-7f);
#pragma GCC unroll 6
    for (int i = k + 1; i < 6; ++i) {
      const Lanes factor = a[i][k] * inverse[k];
      b[i] = b[i] - factor * b[k];
      for (int j = k + 1; j <= i; ++j) a[i][j] = a[i][j] - factor * a[j][k];
    }
  }
#pragma GCC unroll 6
  for (int k = 5; k >= 0; --k) {
    for (int i = k + 1; i < 6; ++i) b[k] = b[k] - a[i][k] * b[i];
    b[k] = b[k] * inverse[k];
  }
}

inline void Scatter(const Linkage& arm, Row* q, int lane, std::uint64_t& random) {
  for (int i = 0; i < arm.size; ++i) {
    random = random * 6364136223846793005u + 1442695040888963407u;
    const Linkage::Axle& axle = arm.axles[i];
    q[i][lane] = axle.lower + (axle.upper - axle.lower) * (random >> 40) * 0x1p-24f;
  }
}

/// The same position by a whole turn if that is allowed, else the limit.
PYCTRL_INLINE Lanes Limited(const Linkage::Axle& axle, Lanes q) {
  if (!axle.sliding) {
    q = IfBelow(axle.upper, q, IfBelow(q - 2 * kPiF, axle.lower, q, q - 2 * kPiF), q);
    q = IfBelow(q, axle.lower, IfBelow(axle.upper, q + 2 * kPiF, q, q + 2 * kPiF), q);
  }
  return Min(Max(q, axle.lower), axle.upper);
}

inline int Descend(const Linkage& arm, const Frame& target, Row* q, int& steps,
                   std::uint64_t& random) {
  const Frames goal = Spread(target);
  Frames links[kMaxJoints + 1];
  Lanes checkpoint = 1e9f;
  for (int step = 1; steps > 0; ++step, --steps) {
    Forward(arm, q, links);
    const Frames tip = links[arm.size] * Spread(arm.flange);
    const Points shift = goal.origin - tip.origin;
    const Lanes trace = Dot(tip.x, goal.x) + Dot(tip.y, goal.y) + Dot(tip.z, goal.z);
    const Points turn = (Cross(tip.x, goal.x) + Cross(tip.y, goal.y) + Cross(tip.z, goal.z)) *
                        (kLever / Sqrt(Max(1.0f + trace, 1e-4f)));
    const Lanes miss = Dot(shift, shift) + Dot(turn, turn);
    if (unsigned there = Below(miss, 1e-8f) & Below(2.0f, trace)) return Pop(there);

    Lanes error[6] = {shift.x, shift.y, shift.z, turn.x, turn.y, turn.z};
    Lanes jacobian[kMaxJoints][6], normal[6][6];
    for (int r = 0; r < 6; ++r) {
      for (int c = 0; c <= r; ++c) normal[r][c] = r == c ? 0.05f * miss + 1e-6f : 0.0f;
    }
    for (int i = 0; i < arm.size; ++i) {
      const Linkage::Axle& axle = arm.axles[i];
      const Frames& link = links[i + 1];
      const Points along = axle.sliding ? link.z : Cross(link.z, tip.origin - link.origin);
      const Points about = link.z * (axle.sliding ? 0.0f : kLever);
      // A joint that presses against its limit leaves the work to the others.
      const Lanes pull = Dot(along, shift) + Dot(about, turn);
      const Lanes room = IfBelow(pull, 0.0f, Lanes(q[i]) - axle.lower, axle.upper - Lanes(q[i]));
      const Lanes free = IfBelow(room, 1e-6f, 0.0f, 1.0f);
      const Lanes column[6] = {along.x, along.y, along.z, about.x, about.y, about.z};
#pragma GCC unroll 6
      for (int r = 0; r < 6; ++r) {
        jacobian[i][r] = column[r] * free;
        for (int c = 0; c <= r; ++c) normal[r][c] = normal[r][c] + jacobian[i][r] * column[c];
      }
    }
    SolveSymmetric(normal, error);
    Lanes change[kMaxJoints], largest = 1.0f;
    for (int i = 0; i < arm.size; ++i) {
      change[i] = 0.0f;
      for (int r = 0; r < 6; ++r) change[i] = change[i] + jacobian[i][r] * error[r];
      largest = Max(largest, Abs(change[i]));
    }
    const Lanes scale = 1.0f / largest;
    for (int i = 0; i < arm.size; ++i) Limited(arm.axles[i], change[i] * scale + q[i]).Store(q[i]);

    if (step % kPatience == 0) {
      const Lanes enough = 0.6f * checkpoint;
      unsigned stalled = ~Below(miss, enough) & kAllLanes;
      checkpoint = IfBelow(miss, enough, miss, 1e9f);
      while (stalled) Scatter(arm, q, Pop(stalled), random);
    }
  }
  return -1;
}

}  // namespace
}  // namespace pyctrl::simd
