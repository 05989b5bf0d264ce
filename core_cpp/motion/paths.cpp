#include "motion/paths.hpp"

#include <algorithm>

namespace pyctrl {
namespace {

constexpr double kRoughStep_m = 0.16;  // While the trees grow. A path is then checked properly.
constexpr double kTreeStep = 1.4;
constexpr float kDomain = 4.0;  // Around a node that has failed to grow, samples count only so far.
constexpr int kTableSamples = 4000;

class Tree {
 public:
  explicit Tree(const Joints& root) { Add(root, -1); }

  int size() const { return nodes_.size(); }
  const Joints& node(int i) const { return nodes_[i]; }
  float& domain(int i) { return domains_[i]; }

  int Add(const Joints& q, int parent) {
    for (int j = 0; j < q.size(); ++j) columns_[j].push_back(q[j]);
    nodes_.push_back(q), parents_.push_back(parent), domains_.push_back(1e9);
    return size() - 1;
  }

  int Nearest(const Joints& q) {
    using Column = Eigen::Map<Eigen::ArrayXf>;
    scratch_.assign(size(), 0.0f);
    Column squared(scratch_.data(), size());
    for (int j = 0; j < q.size(); ++j) {
      squared += (Column(columns_[j].data(), size()) - static_cast<float>(q[j])).square();
    }
    return std::find(scratch_.begin(), scratch_.end(), squared.minCoeff()) - scratch_.begin();
  }

  /// A node and all that grew from it are never nearest again.
  void Prune(int i) {
    constexpr float kGone = 1e9;
    columns_[0][i] = kGone;
    for (int j = i + 1; j < size(); ++j) {
      if (columns_[0][parents_[j]] == kGone) columns_[0][j] = kGone;
    }
  }

  std::vector<int> ToRoot(int i) const {
    std::vector<int> branch;
    for (; i >= 0; i = parents_[i]) branch.push_back(i);
    return branch;
  }

 private:
  Path nodes_;
  std::vector<int> parents_;
  std::vector<float> domains_, columns_[kMaxJoints], scratch_;
};

/// Skips what nodes it can. If some step turns out not to be free, `broken` gets its first node.
Path Shortened(const Collider& collider, const Path& path, size_t& broken) {
  Path kept = {path[0]};
  for (size_t at = 0; at + 1 < path.size();) {
    size_t next = path.size() - 1;
    while (next > at && !collider.LineIsFree(path[at], path[next])) --next;
    broken = at;
    if (next == at) return {};
    kept.push_back(path[at = next]);
  }
  return kept;
}

/// Near the two ends at first, so that the arm makes no wider sweep than it must.
Joints Sample(const Chain& chain, const Joints& a, const Joints& b, int count, Random& random) {
  const double room = std::min(0.6 + count / 100.0, kPi);
  Joints q = a;
  for (int i = 0; i < chain.size(); ++i) {
    q[i] = Uniform(random, std::max(std::min(a[i], b[i]) - room, chain.joint(i).lower),
                   std::min(std::max(a[i], b[i]) + room, chain.joint(i).upper));
  }
  return q;
}

/// Returns the new node, or -1 if the step is blocked.
int Step(const Collider& collider, Tree& tree, int from, const Joints& target) {
  const Joints change = target - tree.node(from);
  const Joints next = change.norm() <= kTreeStep
                          ? target
                          : Joints(tree.node(from) + change * (kTreeStep / change.norm()));
  return collider.LineIsFree(tree.node(from), next, kRoughStep_m) ? tree.Add(next, from) : -1;
}

/// The smaller tree grows, and samples far from a node that is hemmed in are passed over.
Path RrtConnect(const Collider& collider, const Joints& from, const Joints& to, int samples,
                Random& random) {
  Tree trees[2] = {Tree(from), Tree(to)};
  for (int count = 0; count < samples; ++count) {
    const int side = trees[0].size() < trees[1].size() ? 0 : 1;
    Tree &grown = trees[side], &other = trees[1 - side];
    const Joints target = Sample(collider.robot().chain, from, to, count, random);
    const int nearest = grown.Nearest(target);
    if ((grown.node(nearest) - target).norm() > grown.domain(nearest)) continue;
    int ends[2];
    ends[side] = Step(collider, grown, nearest, target);
    if (ends[side] < 0) {
      grown.domain(nearest) = kDomain;
      continue;
    }
    const Joints& tip = grown.node(ends[side]);
    int& end = ends[1 - side] = other.Nearest(tip);
    do end = Step(collider, other, end, tip);
    while (end >= 0 && other.node(end) != tip);
    if (end < 0) continue;

    std::vector<int> first = trees[0].ToRoot(ends[0]), second = trees[1].ToRoot(ends[1]);
    std::reverse(first.begin(), first.end());
    Path path;
    for (const int i : first) path.push_back(trees[0].node(i));
    for (size_t i = 1; i < second.size(); ++i) path.push_back(trees[1].node(second[i]));
    size_t broken = 0;
    if (Path shortened = Shortened(collider, path, broken); !shortened.empty()) return shortened;
    if (broken + 1 < first.size()) {
      trees[0].Prune(first[broken + 1]);
    } else {
      trees[1].Prune(second[broken + 1 - first.size()]);
    }
  }
  return {};
}

}  // namespace

Path ToolLine(const Robot& robot, const Joints& from, const Vector3d& shift_m, double step_m) {
  const Pose start = robot.chain.Flange(from);
  const int steps = std::max(1, static_cast<int>(std::ceil(shift_m.norm() / step_m)));
  Path path = {from};
  for (int i = 1; i <= steps; ++i) {
    const Joints guess = i < 2 ? from : Joints(2 * path[i - 1] - path[i - 2]);
    const auto q = robot.chain.Inverse(MakePose(shift_m * i / steps) * start, guess);
    if (!q || (*q - path.back()).norm() > 24 * step_m) return {};  // Too near a singularity.
    path.push_back(*q);
  }
  return path;
}

Path FindPath(const Collider& collider, const Joints& from, const Joints& to, int samples,
              Random& random) {
  if (!collider.AllFree({from, to})) return {};
  if (collider.LineIsFree(from, to)) return {from, to};
  return RrtConnect(collider, from, to, samples, random);
}

Path Connect(const Collider& collider, const Joints& from, const Joints& to, Random& random) {
  if (!collider.AllFree({from, to})) return {};
  if (collider.LineIsFree(from, to)) return {from, to};
  const Robot& robot = collider.robot();
  const double from_m = robot.Tool(from).translation().z(), to_m = robot.Tool(to).translation().z();
  for (const double extra_m : {0.0, 0.08, 0.16, 0.28}) {
    const double level_m = std::max(from_m, to_m) + extra_m;
    const Path up = ToolLine(robot, from, {0, 0, level_m - from_m}, 0.02);
    const Path down = ToolLine(robot, to, {0, 0, level_m - to_m}, 0.02);
    if (up.empty() || down.empty()) break;
    size_t broken;
    const Path path = Shortened(collider, {from, up.back(), down.back(), to}, broken);
    if (!path.empty()) return path;
  }
  return RrtConnect(collider, from, to, kTableSamples, random);
}

}  // namespace pyctrl
