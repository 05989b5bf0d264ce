// Monte Carlo tree search. The first actions meet the same futures, and the worse half drops out
// in each round. Beyond the tree, a linear value that is learned from the trials guides them.

#include <cmath>
#include <unordered_map>

#include "decisions/decide.hpp"
#include "decisions/prospects.hpp"
#include "geometry/random.hpp"

namespace pyctrl::decisions {
namespace {

constexpr double kStray = 0.03;  // How often a trial takes a random action beyond the tree.
constexpr double kTrace = 0.7, kCuriosity = 0.4;
constexpr int kRipe = 8;  // A state joins the tree when it has been met so often.

/// A mean in which later values count for more, since the trials get better.
struct Arm {
  int action;
  int trials = 0;
  double mean = 0;

  void Add(double value) { mean += (value - mean) * 2 / (++trials + 1); }
};

struct Node {
  std::vector<Arm> arms;  // The most promising first.
  int visits = 0, trials = 0;
};

class Sampler {
 public:
  explicit Sampler(const Dynamics& dynamics)
      : dynamics_(dynamics),
        task_(dynamics.task),
        random_(dynamics.seed),
        tree_(task_.horizon),
        prospects_(dynamics),
        steps_(task_.horizon + 1) {}

  Decision Run() {
    const Budget& budget = dynamics_.budget;
    dynamics_.Events(task_.start, events_);
    std::vector<Arm> arms = Ranked(task_.start, 0);
    for (int rounds = std::max(1.0, std::ceil(std::log2(arms.size()))); rounds > 0; --rounds) {
      const double until = budget.used() + (1 - budget.used()) / rounds;
      do {
        const std::uint64_t future = random_();
        for (Arm& arm : arms) {
          if (&arm == &arms[0] || budget.used() < 1.2) arm.Add(Trial(arm.action, future));
        }
      } while (budget.used() < until);
      std::stable_sort(arms.begin(), arms.end(), [](const Arm& a, const Arm& b) {
        return a.trials > 0 && (b.trials == 0 || a.mean > b.mean);
      });
      arms.resize((arms.size() + 1) / 2);
    }
    return {Course(arms[0].action), arms[0].mean};
  }

 private:
  struct Step {
    State state;
    Arm* arm;
    double reward;
  };

  /// The reward of the likeliest outcome, and what the expected changes add to the learned value.
  double Promise(const State& state, int action, int time) {
    dynamics_.Apply(state, action, events_, effects_);
    dynamics_.Likeliest(state, effects_, next_);
    if (dynamics_.OutOfOrder(state, next_)) return -dynamics_.stake();
    return dynamics_.Earned(action, next_) + prospects_.Gain(state, effects_, time + 1);
  }

  std::vector<Arm> Ranked(const State& state, int time) {
    std::vector<Arm> arms;
    prospects_.Expect(state, events_);
    for (const int action : dynamics_.Choices(state, events_)) {
      arms.push_back({action, 0, Promise(state, action, time)});
    }
    std::stable_sort(arms.begin(), arms.end(),
                     [](const Arm& a, const Arm& b) { return a.mean > b.mean; });
    dynamics_.budget.Spend(40 + 10 * arms.size());
    return arms;
  }

  /// UCB1, among more arms the more often the node is met.
  Arm& Select(Node& node) {
    const size_t width = std::min<size_t>(node.arms.size(), std::sqrt(++node.trials));
    const double reach = kCuriosity * std::sqrt(variance_ * std::log(node.trials));
    Arm* best = nullptr;
    double highest = 0;
    for (size_t i = 0; i < width; ++i) {
      Arm& arm = node.arms[i];
      if (arm.trials == 0) return arm;
      const double bound = arm.mean + reach / std::sqrt(arm.trials);
      if (!best || bound > highest) best = &arm, highest = bound;
    }
    dynamics_.budget.Spend(30 + 3 * width);
    return *best;
  }

  double Trial(int action, std::uint64_t future) {
    Random luck(future);
    steps_[0].state = task_.start;
    bool in_tree = true;
    int time = 0;
    for (bool broken = false; time < task_.horizon && !broken; ++time) {
      Step& step = steps_[time];
      State& next = steps_[time + 1].state;
      dynamics_.Events(step.state, events_);
      step.arm = nullptr;
      Node* node = time > 0 && in_tree ? &tree_[time][step.state] : nullptr;
      in_tree = time == 0 || (node && ++node->visits >= kRipe);
      if (node && in_tree) {
        if (node->arms.empty()) node->arms = Ranked(step.state, time);
        step.arm = &Select(*node), action = step.arm->action;
      } else if (time > 0) {
        const std::vector<Arm> arms = Ranked(step.state, time);
        action = arms[Uniform(random_, 0, 1) < kStray ? random_() % arms.size() : 0].action;
      }
      dynamics_.Apply(step.state, action, events_, effects_);
      dynamics_.Draw(step.state, effects_, luck(), next);
      broken = dynamics_.OutOfOrder(step.state, next);
      step.reward = broken ? -dynamics_.stake() : dynamics_.Earned(action, next);
    }
    return Learn(time);
  }

  /// Moves the arms towards the returns, and the linear value by TD(lambda). Gives the whole
  /// return.
  double Learn(int time) {
    double sum = 0, target = 0;
    while (time-- > 0) {
      const Step& step = steps_[time];
      sum += step.reward, target += step.reward;
      if (step.arm) step.arm->Add(sum);
      const double value = prospects_.Learn(step.state, time, target);
      if (time == 1) variance_ += 0.01 * ((sum - value) * (sum - value) - variance_);
      target = kTrace * target + (1 - kTrace) * value;
    }
    return sum;
  }

  std::vector<int> Course(int first) {
    std::vector<int> actions;
    State state = task_.start;
    for (int time = 0; time < task_.horizon; ++time) {
      dynamics_.Events(state, events_);
      const auto at = tree_[time].find(state);
      const bool ripe = at != tree_[time].end() && !at->second.arms.empty();
      const std::vector<Arm> arms = ripe ? at->second.arms : Ranked(state, time);
      const auto most = std::max_element(
          arms.begin(), arms.end(), [](const Arm& a, const Arm& b) { return a.trials < b.trials; });
      actions.push_back(time == 0 ? first : most->action);
      dynamics_.Apply(state, actions.back(), events_, effects_);
      dynamics_.Likeliest(state, effects_, next_);
      state = next_;
    }
    return actions;
  }

  const Dynamics& dynamics_;
  const Task& task_;
  Random random_;
  std::vector<std::unordered_map<State, Node, StateHash>> tree_;  // By time.
  Prospects prospects_;
  std::vector<Step> steps_;
  double variance_ = 0;  // Of the returns.
  Effects events_, effects_;
  State next_;
};

}  // namespace

Decision SeekReward(const Dynamics& dynamics) { return Sampler(dynamics).Run(); }

}  // namespace pyctrl::decisions
