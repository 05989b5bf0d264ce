#pragma once

// A log of transitions, indexed for joins. Predicates and objects are numbers.

#include <array>
#include <cstdint>
#include <tuple>
#include <vector>

namespace pyctrl::operators {

constexpr int kMaxArity = 6;
constexpr int kMaxVariables = 8;

/// The action is one more fact of the state, and so is each object's name if names may be used.
enum class Kind { kState, kAction, kName };

struct Predicate {
  Kind kind = Kind::kState;
  int arity = 0;
  bool changes = false;
  std::array<int, kMaxArity> types{};  // Places that ever hold the same object are of one type.
  bool redundant = false;  // Another says the same in every state, perhaps read backwards.
};

struct Fact {
  uint16_t predicate = 0;
  uint16_t arity = 0;
  std::array<uint16_t, kMaxArity> objects{};  // Counted within one step.

  bool operator<(const Fact& o) const {
    return std::tie(predicate, objects) < std::tie(o.predicate, o.objects);
  }
  bool operator==(const Fact& o) const { return predicate == o.predicate && objects == o.objects; }
};

/// A transition as it is given. Atoms are places in the table of atoms.
struct Line {
  std::vector<int> objects, state, changed;
  int action = -1;
  double count = 1;
};

struct Step {
  std::vector<int> names;       // The objects' numbers in the whole log.
  std::vector<Fact> facts;      // Sorted.
  std::vector<Fact> changed;    // Sorted.
  std::vector<uint32_t> runs;   // Where each predicate's facts begin, then where the last end.
  std::vector<uint32_t> about;  // The facts of object o are about[first[o]] to about[first[o + 1]].
  std::vector<uint32_t> first;
  int action = -1;  // Among the facts.
  double count = 1;

  bool Holds(const Fact& fact) const;
};

struct Log {
  /// An atom is its predicate, then its objects. Predicates of kind kName come last, and the n-th
  /// of them names object n. Throws std::invalid_argument for a number that is out of range.
  Log(std::vector<Predicate> predicates, const std::vector<std::vector<int>>& atoms,
      const std::vector<Line>& lines);

  std::vector<Predicate> predicates;
  std::vector<Step> steps;
  int objects = 0;
  double transitions = 0;
};

/// A well-mixed hash, which also serves as a repeatable source of chance.
inline uint64_t Mix(uint64_t x) {
  x = (x + 0x9e3779b97f4a7c15) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 29)) * 0x94d049bb133111eb;
  return x ^ (x >> 32);
}

inline double Uniform(uint64_t x) { return static_cast<double>(Mix(x) >> 11) * 0x1p-53; }

}  // namespace pyctrl::operators
