#pragma once

#include "geometry/random.hpp"
#include "published/lore.hpp"
#include "search/problem.hpp"

namespace pyctrl {

/// The defaults are those of the thesis (table 5.3).
struct SearchSettings {
  bool bellman = false;         // Or max-value backups.
  bool epsilon_greedy = false;  // Or Boltzmann selection.
  double epsilon = 0.2;
  double template_ratio = 1.0;
  int vote_samples = 5;
  double action_cost = 0.001;
  bool no_op = true;
  bool affordability = true;  // An object is moved only after the hand has reached for it.
  bool lazy = true;  // Feasibility is checked when a state is expanded, not when it is made.
  int iterations = 50000;
  double deadline_s = 0.0;  // Zero for none.
  std::uint64_t seed = 0;
};

/// Teach-and-improvise as published (Abdo 2017, 5.5).
class TreeSearch {
 public:
  TreeSearch(const Problem& problem, const Lore& lore, const SearchSettings& settings);

  /// Algorithm 1. Returns the iterations made.
  int Grow();

  /// Algorithm 6.
  std::vector<Move> Recommend();

  /// Makes a move of the last recommendation infeasible.
  void Forbid(int move);

  double value() const { return nodes_[0].value; }

 private:
  // From the root down, the kinds take turns. A state chooses an action, that a template, and that
  // a goal, which is a state again.
  enum class Kind : std::uint8_t { kState, kAction, kTemplate };
  static constexpr int kNoOp = -1, kReach = -2;

  struct Node {
    float value;
    float weight;  // A state's probability, or a template's relevance.
    int parent;
    int first = 0;  // The children are adjacent.
    int visits = 1;
    int state = -1;  // Into `states_`.
    std::uint16_t count = 0;
    std::int16_t label = 0;  // An action's object, or a template's reference.
    Kind kind;
    bool solved = false;
  };

  struct Reached {
    Placement pose;  // Of the object that was moved.
    float intention;
    int stance = -1;  // Into `stances_`, once it is found feasible.
  };

  int Add(Kind kind, int parent, int label, float weight);
  int ActionOf(int state) const;
  void Restart();
  void Enter(int state);
  bool IsFeasible(int state);
  int Choose(const Node& node);
  std::vector<int> Drawn(std::vector<double> relevance);
  void AddGoals(int node, const Lore::Template& action);
  void AddReach(int action, float intention);
  void AddMove(int action, float intention);
  void Expand(int state);
  void Update(int node);
  void Backup(int node);
  void Cut(int state);
  float Intention() const;
  void Score(PoseBatch& batch, int object) const;

  const Problem& problem_;
  const Lore& lore_;
  const SearchSettings& settings_;
  Random random_;
  std::vector<Node> nodes_;
  std::vector<Reached> states_;
  State stances_;
  std::vector<int> recommended_;  // The states of its moves.

  // As at the node that the descent has come to.
  std::vector<Placement> start_poses_, poses_;
  State now_;

  PoseBatch batch_;
  std::vector<double> chances_;
  std::vector<Cluster> goals_;
};

}  // namespace pyctrl
