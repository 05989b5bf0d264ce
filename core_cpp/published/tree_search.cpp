#include "published/tree_search.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

#include "search/deadline.hpp"
#include "search/feasibility.hpp"

namespace pyctrl {
namespace {

constexpr float kInfeasible = -std::numeric_limits<float>::infinity();
constexpr size_t kMostNodes = 8'000'000;

/// An index, with chances in proportion to the weights.
int Draw(const std::vector<double>& weights, Random& random) {
  double left = Uniform(random, 0, std::accumulate(weights.begin(), weights.end(), 0.0));
  int last = 0;
  for (size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] > 0 && (last = i, (left -= weights[i]) < 0)) break;
  }
  return last;
}

}  // namespace

TreeSearch::TreeSearch(const Problem& problem, const Lore& lore, const SearchSettings& settings)
    : problem_(problem), lore_(lore), settings_(settings), random_(settings.seed) {
  start_poses_ = {kOrigin};
  for (int i = 1; i < lore.size(); ++i) {
    start_poses_.push_back(PlacementOf(PoseOf(problem.start.at(i))));
  }
  Restart();
  Add(Kind::kState, -1, 0, 1);
  states_.push_back({kOrigin, Intention()});
  nodes_[0].state = 0, nodes_[0].value = states_[0].intention;
}

int TreeSearch::Add(Kind kind, int parent, int label, float weight) {
  Node node{0, weight, parent, 0, 1, -1, 0, static_cast<std::int16_t>(label), kind};
  if (parent >= 0 && nodes_[parent].count++ == 0) nodes_[parent].first = nodes_.size();
  nodes_.push_back(node);
  return nodes_.size() - 1;
}

int TreeSearch::ActionOf(int state) const {
  return state == 0 ? kNoOp : nodes_[nodes_[nodes_[state].parent].parent].label;
}

void TreeSearch::Restart() { poses_ = start_poses_, now_ = problem_.start; }

void TreeSearch::Enter(int state) {
  const int object = ActionOf(state);
  if (object < 0) return;
  const Reached& reached = states_[nodes_[state].state];
  poses_[object] = reached.pose, now_[object] = stances_[reached.stance];
}

/// For a child of the state that was entered last.
bool TreeSearch::IsFeasible(int state) {
  const int object = ActionOf(state);
  if (object == kNoOp) return true;
  if (object == kReach) return LyingOn(now_, nodes_[nodes_[state].parent].label).empty();
  Reached& reached = states_[nodes_[state].state];
  if (reached.stance >= 0) return true;
  Stance goal = StanceOf(problem_.bodies[object], PoseOf(reached.pose));
  if (!LyingOn(now_, object).empty() || !Settle(problem_.bodies, now_, object, goal).ok()) {
    return false;
  }
  reached.pose.position[2] = goal.bottom_m + goal.height_m / 2;
  reached.stance = stances_.size();
  stances_.push_back(goal);
  return true;
}

void TreeSearch::Score(PoseBatch& batch, int object) const {
  for (int other = 0; other < lore_.size(); ++other) {
    for (const bool swapped : {false, true}) {
      const Lore::Pair& pair = swapped ? lore_.pairs[other][object] : lore_.pairs[object][other];
      if (pair.samples.empty()) continue;
      batch.Add(DensityOf(pair.samples, lore_.bandwidth, pair.weight), poses_[other], swapped);
    }
  }
}

float TreeSearch::Intention() const {
  float twice = 0;
  for (int object = 0; object < lore_.size(); ++object) {
    PoseBatch batch;
    batch.Push(poses_[object]);
    Score(batch, object);
    twice += batch.sum(0);
  }
  return twice / 2;
}

/// Equations 5.17, 5.18 and 5.22, among the children that are not solved.
int TreeSearch::Choose(const Node& node) {
  const Node* children = &nodes_[node.first];
  int best = -1, open = 0;
  for (int i = 0; i < node.count; ++i) {
    if (children[i].solved) continue;
    ++open;
    if (best < 0 || children[i].value > children[best].value) best = i;
  }
  if (open == 1) return node.first + best;
  const float coldness = std::log(node.visits + 2.0f);
  chances_.assign(node.count, 0.0);
  for (int i = 0; i < node.count; ++i) {
    if (children[i].solved) continue;
    if (node.kind == Kind::kTemplate) {
      chances_[i] = children[i].weight;
    } else if (settings_.epsilon_greedy) {
      chances_[i] = settings_.epsilon / open + (i == best ? 1 - settings_.epsilon : 0);
    } else {
      chances_[i] = std::exp((children[i].value - children[best].value) * coldness);
    }
  }
  return node.first + Draw(chances_, random_);
}

/// The share of the templates that is to be used, drawn by their relevance.
std::vector<int> TreeSearch::Drawn(std::vector<double> relevance) {
  std::vector<int> drawn;
  for (size_t i = 0; i < relevance.size(); ++i) {
    if (relevance[i] > 0) drawn.push_back(i);
  }
  const size_t count = std::ceil(settings_.template_ratio * drawn.size() - 1e-9);
  if (count == drawn.size()) return drawn;
  drawn.resize(count);
  for (int& index : drawn) relevance[index = Draw(relevance, random_)] = 0;
  return drawn;
}

void TreeSearch::AddReach(int action, float intention) {
  std::vector<double> relevance = lore_.reaches;
  for (int i = 0; i < lore_.size(); ++i) relevance[i] *= problem_.bodies[i].movable;
  for (const int object : Drawn(relevance)) Add(Kind::kTemplate, action, object, relevance[object]);
  states_.push_back({kOrigin, intention});
  for (int i = 0; i < nodes_[action].count; ++i) {
    Node& state = nodes_[Add(Kind::kState, nodes_[action].first + i, 0, 1)];
    state.state = states_.size() - 1, state.value = intention;
  }
}

/// Section 4.3.4.2: a few votes are drawn, and those that are close become one goal.
void TreeSearch::AddGoals(int node, const Lore::Template& action) {
  chances_.clear();
  for (const Cluster& vote : action.votes) chances_.push_back(vote.weight);
  std::vector<int> counts(action.votes.size(), 0);
  for (int i = 0; i < settings_.vote_samples; ++i) ++counts[Draw(chances_, random_)];
  goals_.clear();
  bool close = false;
  for (size_t i = 0; i < counts.size(); ++i) {
    if (!counts[i]) continue;
    for (const Cluster& goal : goals_) {
      close = close || Apart(goal.mean, action.votes[i].mean) <= lore_.compactness;
    }
    goals_.push_back({action.votes[i].mean, 1.0 * counts[i] / settings_.vote_samples});
  }
  if (close) goals_ = Clustered(goals_, lore_.compactness);
  for (const Cluster& goal : goals_) {
    nodes_[Add(Kind::kState, node, 0, goal.weight)].state = states_.size();
    states_.push_back({poses_[action.reference] * goal.mean, 0});
    batch_.Push(states_.back().pose);
  }
}

/// Only the pairs of the moved object are scored again.
void TreeSearch::AddMove(int action, float intention) {
  const int object = nodes_[action].label;
  const std::vector<Lore::Template>& templates = lore_.actions[object];
  std::vector<double> relevance;
  for (const Lore::Template& t : templates) relevance.push_back(t.relevance);
  const std::vector<int> drawn = Drawn(relevance);
  for (const int i : drawn) Add(Kind::kTemplate, action, templates[i].reference, relevance[i]);
  batch_.Clear();
  batch_.Push(poses_[object]);
  const size_t first = nodes_.size();
  for (size_t i = 0; i < drawn.size(); ++i) AddGoals(nodes_[action].first + i, templates[drawn[i]]);
  Score(batch_, object);
  for (size_t i = first; i < nodes_.size(); ++i) {
    nodes_[i].value = intention - batch_.sum(0) + batch_.sum(i - first + 1);
    states_[nodes_[i].state].intention = nodes_[i].value;
  }
}

/// Algorithm 3.
void TreeSearch::Expand(int state) {
  const int last = ActionOf(state);
  const float intention = states_[nodes_[state].state].intention;
  const bool in_hand = last == kReach;
  for (int object = 1; object < lore_.size(); ++object) {
    if (lore_.actions[object].empty() || !problem_.bodies[object].movable) continue;
    if (settings_.affordability && !in_hand) {
      Add(Kind::kAction, state, kReach, 1);
      break;
    }
    if (in_hand ? object == nodes_[nodes_[state].parent].label : object != last) {
      Add(Kind::kAction, state, object, 1);
    }
  }
  const int actions = nodes_[state].count;
  nodes_[state].solved = actions == 0;
  if (actions && settings_.no_op) {
    Node& no_op = nodes_[Add(Kind::kAction, state, kNoOp, 1)];
    no_op.value = intention, no_op.solved = true;
  }
  for (int action = nodes_[state].first; action < nodes_[state].first + actions; ++action) {
    const size_t first = nodes_.size();
    nodes_[action].label == kReach ? AddReach(action, intention) : AddMove(action, intention);
    for (size_t i = nodes_.size(); i-- > first;) {
      if (nodes_[i].kind == Kind::kTemplate) {
        Update(i);
      } else if (!settings_.lazy && !IsFeasible(i)) {
        nodes_[i].value = kInfeasible, nodes_[i].solved = true;
      }
    }
    Update(action);
  }
}

/// Algorithm 5, for one node.
void TreeSearch::Update(int index) {
  Node& node = nodes_[index];
  if (node.count == 0) return;
  float most = kInfeasible, sum = 0, weight = 0;
  node.solved = true;
  for (const Node* child = &nodes_[node.first]; child < &nodes_[node.first] + node.count; ++child) {
    node.solved = node.solved && child->solved;
    if (child->value == kInfeasible) continue;
    most = std::max(most, child->value);
    sum += child->weight * child->value, weight += child->weight;
  }
  node.value = settings_.bellman && node.kind != Kind::kState && weight > 0 ? sum / weight : most;
  if (node.kind == Kind::kTemplate) node.value -= settings_.action_cost;
}

void TreeSearch::Backup(int node) {
  for (; node >= 0; node = nodes_[node].parent) Update(node), ++nodes_[node].visits;
}

void TreeSearch::Cut(int state) {
  nodes_[state].value = kInfeasible, nodes_[state].solved = true, nodes_[state].count = 0;
  Backup(state);
}

int TreeSearch::Grow() {
  const Deadline deadline(settings_.deadline_s);
  int iteration = 0;
  for (; iteration < settings_.iterations && !nodes_[0].solved; ++iteration) {
    if (nodes_.size() > kMostNodes || (iteration % 16 == 15 && deadline.passed())) break;
    Restart();
    int state = 0;
    for (; nodes_[state].count; state = Choose(nodes_[Choose(nodes_[Choose(nodes_[state])])])) {
      Enter(state);
    }
    if (IsFeasible(state)) {
      Enter(state), Expand(state), Backup(state);
    } else {
      Cut(state);
    }
  }
  return iteration;
}

std::vector<Move> TreeSearch::Recommend() {
  while (true) {
    Restart();
    std::vector<Move> moves;
    recommended_.clear();
    int node = 0;
    while (nodes_[node].count && nodes_[0].value != kInfeasible) {
      const auto first = nodes_.begin() + nodes_[node].first;
      node = std::max_element(first, first + nodes_[node].count,
                              [](const Node& a, const Node& b) { return a.value < b.value; }) -
             nodes_.begin();
      if (nodes_[node].kind != Kind::kState) continue;
      if (!IsFeasible(node)) break;
      Enter(node);
      if (const int object = ActionOf(node); object >= 0) {
        moves.push_back({object, nodes_[nodes_[node].parent].label, now_[object]});
        recommended_.push_back(node);
      }
    }
    if (nodes_[node].kind != Kind::kState || IsFeasible(node)) return moves;
    Cut(node);
  }
}

void TreeSearch::Forbid(int move) { Cut(recommended_.at(move)); }

}  // namespace pyctrl
