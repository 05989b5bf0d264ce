#pragma once

#include <map>
#include <random>
#include <unordered_map>

#include "search/problem.hpp"

namespace pyctrl {

/// A move that the arm could not make, and the state in which it was tried.
struct Failure {
  State state;
  Move move;
  Check check;
};

struct SearchResult {
  std::vector<Move> moves;
  std::vector<int> unmet;          // Relations that the last state does not meet.
  std::map<int, Check> obstacles;  // For bodies left out of place: what stopped their best move.
  double intention = 0.0;          // Weighted mean of the relations' densities at the end.
};

/// Teach-and-improvise search (Abdo 2017, 5.5) with max-value backups and Boltzmann selection.
/// Unlike there, a trial goes on greedily from the leaf it expands, and equal states are merged.
class TreeSearch {
 public:
  TreeSearch(const Problem& problem, const SearchSettings& settings,
             const std::vector<Failure>& failures);
  SearchResult Run();

 private:
  enum class Kind { kAction, kTemplate, kGoal };  // What a node chooses among.

  struct Node {
    Kind kind = Kind::kAction;
    int parent = -1;
    std::vector<int> children;
    double value = 0.0;  // The best objective at or below it.
    int visits = 1;
    bool solved = false;
    // Action nodes alone:
    int move = -1;  // Into `moves_`; -1 at the root.
    int depth = 0;
    double objective = 0.0;  // Of stopping here: the no-op.
    double promise = 0.0;    // The objective, or more if the move clears the way for another.
    double probability = 1.0;
  };

  struct Candidate {
    Move move;
    double probability = 0.0;
    double gain = 0.0;
    Check check;
  };

  double Score(const PairDensity& density, const State& state) const;
  bool Met(const PairDensity& density, const State& state) const;
  double ScoreAround(int object, const State& state, const std::vector<int>& except = {}) const;
  bool InPlace(int object, const State& state) const;
  Check Admit(const State& state, Move& move) const;
  Check AdmitNearby(const State& state, Move& move) const;
  std::vector<Candidate> Candidates(State& state) const;
  void AddClearingMoves(State& state, std::vector<Candidate>& candidates,
                        std::vector<double>& unlocked) const;

  int AddNode(Kind kind, int parent);
  int ChooseChild(int node);
  void Expand(int node, State& state);
  int MostPromisingMove(int node) const;
  void Backup(int node);
  void Trial();
  void Apply(int node, State& state) const;
  SearchResult Recommend() const;

  const Problem& problem_;
  const SearchSettings& settings_;
  const std::vector<Failure>& failures_;
  std::vector<PairDensity> densities_;
  std::vector<std::vector<int>> densities_of_;  // By body.
  double move_cost_ = 0.0;
  double all_met_ = 0.0;  // A state that scores more meets every relation.
  int max_depth_ = 0;

  std::mt19937_64 random_;
  std::vector<Node> nodes_;
  std::vector<Move> moves_;
  std::unordered_map<std::uint64_t, int> least_depth_;  // By state.
  int best_ = 0;
  int expansions_ = 0;
};

}  // namespace pyctrl
