#pragma once

#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "geometry/body.hpp"

namespace pyctrl::test {

inline std::vector<std::pair<const char*, void (*)()>> all;

inline Body Box(const Vector3d& size_m, bool movable = true) {
  Body body;
  body.size_m = size_m;
  body.movable = movable;
  return body;
}

}  // namespace pyctrl::test

#define TEST(name)                                                                     \
  void name();                                                                         \
  const bool name##_registered = (pyctrl::test::all.emplace_back(#name, &name), true); \
  void name()

#define CHECK(condition) \
  if (!(condition)) throw std::runtime_error("line " + std::to_string(__LINE__) + ": " #condition)
