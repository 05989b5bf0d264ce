#pragma once

#include <map>
#include <optional>

#include "density/relation.hpp"
#include "search/check.hpp"

namespace pyctrl {

/// Where every body stands. Entry 0 is the table.
using State = std::vector<Stance>;

/// An object is placed from its parent by a relation, which may run either way. A tree's root has
/// the table as its parent, and -1 as its relation if it may stand anywhere.
struct Link {
  int object, parent, relation;
};

struct Tree {
  std::vector<Link> links;  // Parents first.
  bool still;               // The teacher never moved its root.
};

/// Demonstrations that agree on a whole group.
struct Way {
  std::vector<int> examples;
  double share;
};

/// Trees that must all be done in the same way.
struct Group {
  std::vector<Tree> trees;
  std::vector<Way> ways;
};

/// An object at the end of a demonstration.
struct Shown {
  Pose pose;
  Stance stance;
  bool tracked;
  int support;  // The role that it lies on or in, or -1.
  bool inside;
};

/// A skill. Its objects are called roles; role 0 is the table.
struct Model {
  std::vector<std::vector<std::optional<Shown>>> examples;
  std::vector<Relation> relations;
  std::vector<Group> groups;
  std::vector<int> order;  // Of the roles that get moved, as usually shown.
};

/// A skill in a scene, in the skill's table frame. The first bodies are those taken for the roles.
struct Problem {
  /// `poses` are in the base frame. Bodies of one kind, from 0 on, may take each other's roles.
  Problem(const Model& model, std::vector<Body> bodies, const std::vector<Pose>& poses,
          std::vector<int> kinds, const Pose& T_base_table);

  int size() const { return bodies.size(); }
  bool IsMoved(int body) const { return rank[body] < size(); }
  std::vector<Pose> InBaseFrame(const State& state) const;

  const Model& model;
  std::vector<Body> bodies;
  std::vector<int> kinds;
  Pose T_base_table;
  State start;
  std::vector<std::vector<std::optional<Stance>>> examples;  // With the scene's sizes.
  std::vector<std::vector<int>> relations_of;                // By body.
  std::vector<int> rank;                                     // In the model's order.
};

struct Move {
  int object = 0;
  int reference = -1;  // -1: set aside.
  Stance goal;
};

struct Outcome {
  std::vector<Move> moves;
  std::map<int, Check> undone;  // Bodies that are left out of place, and why.
  std::vector<int> ways;        // For each group.
};

}  // namespace pyctrl
