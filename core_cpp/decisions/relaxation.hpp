#pragma once

#include "decisions/dynamics.hpp"

namespace pyctrl::decisions {

constexpr int kNever = -1;

/// Estimates the steps to the goal by a plan in which nothing is ever lost (Hoffmann and Nebel's
/// FF), and adds the parts of the goal that were reached too early and must be undone.
class Relaxation {
 public:
  /// `tolls` adds steps to each action, so that others are preferred.
  Relaxation(const Dynamics& dynamics, const std::vector<int>& tolls);

  /// kNever proves that the goal is out of reach.
  int Steps(const State& state);

  /// The actions that gain something which the last estimate, of this state, needed at once.
  std::vector<int> Helpful(const State& state) const;

 private:
  struct Way {
    int head, action, cost;
    Facts when;
  };
  struct Precedence {
    int first, second;  // Parts of the goal, by their places in it.
    int spoiled;        // What the second takes away, and the first needs.
  };

  void AddWays(const std::vector<int>& tolls);
  void FindPrecedences();
  Facts Needs(int fact, int depth) const;
  bool Spread(const State& state);
  int Support(int fact);
  int Premature(const State& state) const;

  const Dynamics& dynamics_;
  const Task& task_;
  std::vector<std::vector<Way>> gains_;  // By fact: all its ways.
  std::vector<const Way*> ways_;         // Those that no other one makes needless.
  std::vector<std::vector<int>> users_;  // By fact.
  std::vector<Precedence> precedences_;
  std::vector<bool> wanted_;
  std::vector<int> sizes_, missing_, sums_, costs_, depths_, counted_;
  std::vector<const Way*> best_;
  std::vector<std::pair<int, int>> heap_;
  Facts at_once_;
  int steps_ = 0;
};

}  // namespace pyctrl::decisions
