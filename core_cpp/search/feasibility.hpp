#pragma once

#include "search/problem.hpp"

namespace pyctrl {

/// The bodies that lie on or in `object`.
std::vector<int> LyingOn(const State& state, int object);

/// The bodies that would stand within a distance of `object` at its goal, and not around it.
std::vector<int> Beside(const State& state, int object, const Stance& goal, double within_m);

/// Lowers or raises `goal` a little, onto what is under it, then checks that it neither
/// penetrates another body nor would fall.
Check Settle(const std::vector<Body>& bodies, const State& state, int object, Stance& goal);

/// Free places on the table for `object`, nearest first, clear of everything and of `wanted`.
std::vector<Stance> FreeSpots(const std::vector<Body>& bodies, const State& state, int object,
                              const std::vector<Stance>& wanted, size_t count);

}  // namespace pyctrl
