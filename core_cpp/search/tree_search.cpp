#include "search/tree_search.hpp"

#include <algorithm>
#include <utility>

#include "search/feasibility.hpp"
#include "search/votes.hpp"

namespace pyctrl {
namespace {

// In shares of a relation's weight. Meeting a relation outweighs a dozen moves, and one move
// outweighs any tidying of relations that are met already.
constexpr double kNearMiss = 0.15;
constexpr double kMoveCost = 0.05;
constexpr double kSamePlace_m = 0.012;
constexpr double kLeeway_m = 0.008;

bool SamePlace(const Stance& a, const Stance& b, double within_m = kSamePlace_m) {
  return (a.xy - b.xy).norm() < within_m && std::abs(a.bottom_m - b.bottom_m) < within_m &&
         std::abs(a.height_m - b.height_m) < within_m &&
         std::abs(Wrap(a.heading_rad - b.heading_rad, a.turns)) < 10 * within_m;
}

std::uint64_t Hash(const State& state) {
  std::uint64_t hash = 0;
  for (const Stance& s : state) {
    for (const double value :
         {s.xy.x(), s.xy.y(), s.bottom_m, s.height_m, Wrap(s.heading_rad, s.turns) / 20}) {
      hash = (hash ^ static_cast<std::uint64_t>(std::llround(value / 0.002))) * 0x9E3779B97F4A7C15;
      hash ^= hash >> 29;
    }
  }
  return hash;
}

/// Whether the cause of a failure holds for this move too.
bool Repeats(const Failure& failure, const State& state, const Move& move) {
  const Verdict verdict = failure.check.verdict;
  if (failure.move.object != move.object) return false;
  const bool any_goal = verdict == Verdict::kTooWide || verdict == Verdict::kPickOutOfReach ||
                        verdict == Verdict::kPickBlocked;
  const bool any_start = verdict == Verdict::kPlaceOutOfReach;
  const auto unmoved = [&](int body) { return SamePlace(state[body], failure.state[body]); };
  const std::vector<int>& blockers = failure.check.blockers;
  return (any_goal || SamePlace(move.goal, failure.move.goal, any_start ? 0.03 : kSamePlace_m)) &&
         (any_start || unmoved(move.object)) &&
         std::all_of(blockers.begin(), blockers.end(), unmoved);
}

PairDensity::Fit Evaluate(const PairDensity& density, const State& state) {
  const Relation& r = density.relation();
  return density.Evaluate(state[r.object], ReferenceFrame(r.reference, state[r.reference]));
}

}  // namespace

TreeSearch::TreeSearch(const Problem& problem, const SearchSettings& settings,
                       const std::vector<Failure>& failures)
    : problem_(problem),
      settings_(settings),
      failures_(failures),
      densities_of_(problem.bodies.size()),
      random_(settings.seed) {
  double total = 0.0, least = 1.0;
  for (const Relation& relation : problem.relations) total += relation.weight;
  for (Relation relation : problem.relations) {
    std::vector<PairSample> samples;
    for (const auto& example : problem.examples) {
      const auto &object = example[relation.object], &reference = example[relation.reference];
      if (object && reference) {
        samples.push_back({*object, ReferenceFrame(relation.reference, *reference)});
      }
    }
    relation.weight /= total;
    least = std::min(least, relation.weight);
    densities_of_[relation.object].push_back(densities_.size());
    densities_of_[relation.reference].push_back(densities_.size());
    densities_.emplace_back(relation, samples, problem.bodies[relation.reference].tracked);
  }
  move_cost_ = kMoveCost * least;
  all_met_ = 1.0 - least / 2;
  for (const Body& body : problem.bodies) max_depth_ += body.movable ? 3 : 0;
}

double TreeSearch::Score(const PairDensity& density, const State& state) const {
  const auto [likelihood, miss] = Evaluate(density, state);
  const double beyond = miss / settings_.tolerance;
  return density.relation().weight * (beyond <= 1
                                          ? 1 + 0.9 * move_cost_ * std::pow(likelihood, 0.25)
                                          : kNearMiss * std::exp((1 - beyond * beyond) / 8));
}

bool TreeSearch::Met(const PairDensity& density, const State& state) const {
  return Evaluate(density, state).miss <= settings_.tolerance;
}

double TreeSearch::ScoreAround(int object, const State& state,
                               const std::vector<int>& except) const {
  double score = 0.0;
  for (const int i : densities_of_[object]) {
    const Relation& r = densities_[i].relation();
    const int other = r.object == object ? r.reference : r.object;
    if (std::find(except.begin(), except.end(), other) != except.end()) continue;
    score += Score(densities_[i], state);
  }
  return score;
}

bool TreeSearch::InPlace(int object, const State& state) const {
  return std::all_of(densities_of_[object].begin(), densities_of_[object].end(),
                     [&](int i) { return Met(densities_[i], state); });
}

Check TreeSearch::Admit(const State& state, Move& move) const {
  const Check check = Settle(problem_.bodies, state, move.object, move.goal);
  if (!check.ok()) return check;
  // A measured pose is a little off, so only what was shown that close may come close.
  for (const int body : Beside(state, move.object, move.goal, kLeeway_m)) {
    const auto shown_close = [&](const auto& example) {
      const auto &a = example[move.object], &b = example[body];
      return a && b && Gap(Footprint(*a), Footprint(*b)) < 2 * kLeeway_m;
    };
    const auto& examples = problem_.examples;
    if (problem_.bodies[body].tracked) continue;
    if (std::none_of(examples.begin(), examples.end(), shown_close)) {
      return {Verdict::kPenetration, {body}};
    }
  }
  for (const Failure& failure : failures_) {
    if (Repeats(failure, state, move)) return failure.check;
  }
  return check;
}

/// A place that is only just taken, or leaves the fingers no room, is shifted away from the cause.
Check TreeSearch::AdmitNearby(const State& state, Move& move) const {
  const Check check = Admit(state, move);
  const bool cramped = check.verdict == Verdict::kPlaceBlocked && !check.blockers.empty();
  if (check.verdict != Verdict::kPenetration && !cramped) return check;
  const Stance& blocker = state[check.blockers[0]];
  Vector2d away = move.goal.xy - blocker.xy;
  if (!blocker.round) {  // Straight out from its nearest side.
    const Vector2d local = Rotate(away, -blocker.heading_rad);
    away = Rotate(local - local.cwiseMax(-blocker.half_m).cwiseMin(blocker.half_m),
                  blocker.heading_rad);
  }
  if (away.norm() < 1e-6) return check;
  for (const double shift_m : {0.002, 0.005, 0.01, 0.016, 0.024, 0.034, 0.045}) {
    Move shifted = move;
    shifted.goal.xy += away.normalized() * shift_m;
    if (!Admit(state, shifted).ok()) continue;
    move = shifted;
    return {Verdict::kFeasible, cramped ? std::vector<int>() : check.blockers};
  }
  return check;
}

/// Every template's votes for the bodies that are out of place, feasible or not.
std::vector<TreeSearch::Candidate> TreeSearch::Candidates(State& state) const {
  std::vector<Candidate> candidates;
  for (int object = 1; object < static_cast<int>(state.size()); ++object) {
    if (!problem_.bodies[object].movable || InPlace(object, state)) continue;
    const Stance now = state[object];
    const std::vector<int> above = LyingOn(state, object);
    // What it carries will be taken off and put back, so those relations are not lost by a move.
    std::vector<int> load = above;
    for (size_t i = 0; i < load.size() && load.size() < state.size(); ++i) {
      for (const int higher : LyingOn(state, load[i])) load.push_back(higher);
    }
    const double before = ScoreAround(object, state, load);
    const auto add = [&](const Move& move, double probability, const Check& check) {
      state[object] = move.goal;
      candidates.push_back({move, probability, ScoreAround(object, state, load) - before, check});
      state[object] = now;
    };
    for (const Template& action : problem_.templates) {
      if (action.relation.object != object) continue;
      for (const Vote& vote : CastVotes(problem_, state, action)) {
        if (SamePlace(vote.goal, now, 0.003)) continue;
        Move move{object, action.relation.reference, vote.goal};
        const Check check =
            above.empty() ? AdmitNearby(state, move) : Check{Verdict::kCovered, above};
        add(move, vote.probability, check);
        if (check.ok() && !check.blockers.empty()) {
          add({object, move.reference, vote.goal}, 0.0, {Verdict::kPenetration, check.blockers});
        }
      }
    }
  }
  return candidates;
}

/// Adds moves that set aside whatever stops a useful move; `unlocked` gets what each would allow.
void TreeSearch::AddClearingMoves(State& state, std::vector<Candidate>& candidates,
                                  std::vector<double>& unlocked) const {
  std::vector<Stance> wanted;
  std::vector<int> in_the_way;
  const auto mark = [&](int body, double gain) {
    if (!problem_.bodies[body].movable) return;
    if (unlocked[body] == 0) in_the_way.push_back(body);
    unlocked[body] = std::max(unlocked[body], gain);
  };
  for (const Candidate& candidate : candidates) {
    if (candidate.gain <= move_cost_) continue;
    wanted.push_back(candidate.move.goal);
    if (candidate.check.ok()) continue;
    for (const int blocker : candidate.check.blockers) {
      // The place goes along with its reference, so setting that aside would not free it.
      const bool cramps = candidate.check.verdict == Verdict::kPlaceBlocked;
      if (!cramps || blocker != candidate.move.reference) mark(blocker, candidate.gain);
    }
  }
  // What will be hemmed in by the time its turn comes can be taken out beforehand.
  for (const Failure& failure : failures_) {
    const int object = failure.move.object;
    const bool hemmed_in = failure.check.verdict == Verdict::kPickBlocked;
    if (hemmed_in && SamePlace(state[object], failure.state[object]) && !InPlace(object, state)) {
      mark(object, move_cost_);
    }
  }
  for (size_t i = 0; i < in_the_way.size(); ++i) {
    const int object = in_the_way[i];
    const std::vector<int> above = LyingOn(state, object);
    for (const int body : above) mark(body, unlocked[object]);
    if (!above.empty()) continue;
    const Stance now = state[object];
    const double before = ScoreAround(object, state);
    int added = 0;
    for (const Stance& spot : FreeSpots(problem_.bodies, state, object, wanted, 8)) {
      Move move{object, -1, spot};
      const Check check = Admit(state, move);
      if (!check.ok()) continue;
      state[object] = move.goal;
      candidates.push_back({move, 1.0, ScoreAround(object, state) - before, check});
      state[object] = now;
      if (++added == 2) break;
    }
  }
}

int TreeSearch::AddNode(Kind kind, int parent) {
  nodes_.emplace_back();
  nodes_.back().kind = kind;
  nodes_.back().parent = parent;
  nodes_.back().value = -1e9;
  if (parent >= 0) nodes_[parent].children.push_back(nodes_.size() - 1);
  return nodes_.size() - 1;
}

void TreeSearch::Expand(int node, State& state) {
  ++expansions_;
  const int depth = nodes_[node].depth + 1;
  if (depth > max_depth_) return;
  std::vector<Candidate> candidates = Candidates(state);
  std::vector<double> unlocked(state.size(), 0.0);
  AddClearingMoves(state, candidates, unlocked);

  const int last_moved = nodes_[node].move < 0 ? -1 : moves_[nodes_[node].move].object;
  std::map<int, int> template_nodes;
  std::map<std::pair<int, int>, int> goal_nodes;
  for (const auto& [move, probability, gain, check] : candidates) {
    if (!check.ok() || move.object == last_moved) continue;
    const Stance now = std::exchange(state[move.object], move.goal);
    const auto [seen, is_new] = least_depth_.try_emplace(Hash(state), depth);
    state[move.object] = now;
    if (!is_new && seen->second <= depth) continue;
    seen->second = depth;

    int& template_node = template_nodes[move.object];
    if (template_node == 0) template_node = AddNode(Kind::kTemplate, node);
    int& goal_node = goal_nodes[{move.object, move.reference}];
    if (goal_node == 0) goal_node = AddNode(Kind::kGoal, template_node);
    const int index = AddNode(Kind::kAction, goal_node);
    Node& leaf = nodes_[index];
    leaf.move = moves_.size();
    moves_.push_back(move);
    leaf.depth = depth;
    leaf.probability = probability;
    leaf.value = leaf.objective = nodes_[node].objective + gain - move_cost_;
    leaf.promise = leaf.objective;
    if (move.reference < 0) {
      leaf.promise = nodes_[node].objective + move_cost_ * unlocked[move.object] / (1 - gain);
    }
    for (const int above : {goal_node, template_node}) {
      nodes_[above].value = std::max(nodes_[above].value, leaf.value);
    }
    if (leaf.objective > nodes_[best_].objective + 1e-12) best_ = index;
  }
}

int TreeSearch::ChooseChild(int node) {
  const Node& parent = nodes_[node];
  const double temperature = 1 / std::log(parent.visits + 2.0);
  std::vector<double> cumulative;
  double total = 0.0;
  for (const int index : parent.children) {
    const Node& child = nodes_[index];
    if (!child.solved) {
      total += parent.kind == Kind::kGoal ? child.probability
                                          : std::exp((child.value - parent.value) / temperature);
    }
    cumulative.push_back(total);
  }
  const double draw = total * std::ldexp(static_cast<double>(random_() >> 11), -53);
  return parent
      .children[std::upper_bound(cumulative.begin(), cumulative.end(), draw) - cumulative.begin()];
}

/// The successor that promises more than stopping at `node`, or -1.
int TreeSearch::MostPromisingMove(int node) const {
  int best = -1;
  double promise = nodes_[node].objective;
  for (const int template_node : nodes_[node].children) {
    for (const int goal_node : nodes_[template_node].children) {
      for (const int leaf : nodes_[goal_node].children) {
        if (nodes_[leaf].promise <= promise + 1e-12) continue;
        promise = nodes_[leaf].promise;
        best = leaf;
      }
    }
  }
  return best;
}

void TreeSearch::Backup(int index) {
  for (; index >= 0; index = nodes_[index].parent) {
    Node& node = nodes_[index];
    ++node.visits;
    node.solved = true;
    for (const int child : node.children) {
      node.value = std::max(node.value, nodes_[child].value);
      node.solved = node.solved && nodes_[child].solved;
    }
  }
}

void TreeSearch::Apply(int node, State& state) const {
  if (nodes_[node].move >= 0) {
    state[moves_[nodes_[node].move].object] = moves_[nodes_[node].move].goal;
  }
}

void TreeSearch::Trial() {
  State state = problem_.start;
  int node = 0;
  while (!nodes_[node].children.empty()) Apply(node = ChooseChild(node), state);
  while (true) {
    Expand(node, state);
    const int next = MostPromisingMove(node);
    if (next < 0) break;
    Apply(node = next, state);
  }
  Backup(node);
}

SearchResult TreeSearch::Recommend() const {
  SearchResult result;
  for (int node = best_; node > 0; node = nodes_[node].parent) {
    if (nodes_[node].move >= 0) result.moves.push_back(moves_[nodes_[node].move]);
  }
  std::reverse(result.moves.begin(), result.moves.end());
  State state = problem_.start;
  for (const Move& move : result.moves) state[move.object] = move.goal;
  for (size_t i = 0; i < densities_.size(); ++i) {
    if (!Met(densities_[i], state)) result.unmet.push_back(i);
    result.intention += densities_[i].relation().weight * Evaluate(densities_[i], state).density;
  }
  std::vector<double> best_gain(state.size(), 0.0);
  for (const Candidate& candidate : Candidates(state)) {
    const int object = candidate.move.object;
    if (candidate.check.ok() || candidate.gain <= best_gain[object] + move_cost_) continue;
    best_gain[object] = candidate.gain;
    result.obstacles[object] = candidate.check;
  }
  // That a body cannot be picked up at all says more than what is in the way of its place.
  for (const Failure& failure : failures_) {
    const int object = failure.move.object;
    const bool stuck = failure.check.verdict == Verdict::kTooWide ||
                       failure.check.verdict == Verdict::kPickOutOfReach;
    if (stuck && result.obstacles.count(object) && Repeats(failure, state, failure.move)) {
      result.obstacles[object] = failure.check;
    }
  }
  return result;
}

SearchResult TreeSearch::Run() {
  Node& root = nodes_[AddNode(Kind::kAction, -1)];
  for (const PairDensity& density : densities_) root.objective += Score(density, problem_.start);
  root.value = root.objective;
  least_depth_[Hash(problem_.start)] = 0;
  int idle = 0;
  for (int trial = 0; trial < settings_.trials && !nodes_[0].solved; ++trial) {
    const int before = best_;
    Trial();
    const bool all_met = nodes_[best_].objective + nodes_[best_].depth * move_cost_ > all_met_;
    idle = all_met && best_ == before ? idle + 1 : 0;
    if (idle >= settings_.patience || expansions_ >= settings_.max_expansions) break;
  }
  return Recommend();
}

}  // namespace pyctrl
