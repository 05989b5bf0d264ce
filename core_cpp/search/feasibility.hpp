#pragma once

#include "search/problem.hpp"

namespace pyctrl {

/// Whether two footprints overlap by more than `by_m`, which may be negative.
bool Overlap(const Stance& a, const Stance& b, double by_m);

bool SamePlace(const Stance& a, const Stance& b, double within_m);

bool LiesOn(const Stance& above, const Stance& below);

/// The bodies that lie on or in `object`.
std::vector<int> LyingOn(const State& state, int object);

/// Whether `object` at its goal would penetrate `other`, or come nearer to it than its measured
/// pose allows.
bool Crowds(const Problem& problem, int object, const Stance& goal, int other, const Stance& there);

/// Whether the two come this near at one level, with neither on or in the other.
bool IsBeside(const Stance& goal, const Stance& there, double leeway_m);

/// Lowers or raises `goal` a little, onto what is under it, then checks that it neither
/// penetrates another body, nor would fall or topple its pile.
Check Settle(const std::vector<Body>& bodies, const State& state, int object, Stance& goal);

/// Turns the object no more than the goal needs. One that is tracked is turned as it was shown.
Stance WithLeastTurn(const Stance& goal, const Stance& now, bool tracked);

}  // namespace pyctrl
