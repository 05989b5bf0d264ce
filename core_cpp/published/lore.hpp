#pragma once

#include <map>
#include <optional>

#include "density/pose_density.hpp"

namespace pyctrl {

/// One demonstration, by role and in the table's frame. Role 0 is the table, at the origin.
struct Showing {
  std::vector<std::optional<Pose>> start;
  std::vector<std::pair<int, Pose>> moves;
};

/// How often practice used a template, and how often it ended at each of its votes.
struct Tally {
  int uses = 0;
  std::vector<int> votes;
};

using Experience = std::map<std::pair<int, int>, Tally>;  // By object and reference.

/// What Abdo's method learns (2017, 5.2, 5.3 and 5.6): the intention likelihood, and the actions.
struct Lore {
  struct Pair {
    std::vector<Placement> samples;  // Of one role's end pose relative to another's.
    double weight = 0.0;
  };

  struct Template {
    int reference;
    double relevance;
    std::vector<Cluster> votes;  // Relative poses, with their probabilities.
  };

  Lore(const std::vector<Showing>& showings, double bandwidth, double compactness,
       const Experience& experience);

  int size() const { return pairs.size(); }

  /// What one plan adds to the experience. `references` are its moves' templates.
  Experience Count(const Showing& plan, const std::vector<int>& references) const;

  double bandwidth, compactness;
  std::vector<std::vector<Pair>> pairs;        // By object and reference.
  std::vector<std::vector<Template>> actions;  // By the role that is moved.
  std::vector<double> reaches;                 // The relevance of reaching for each role.
};

}  // namespace pyctrl
