#include "motion/paths.hpp"

#include <algorithm>

namespace pyctrl {
namespace {

constexpr double kCheckStep = 0.015;
constexpr double kTreeStep = 0.35;
constexpr int kTreeSamples = 1500;
constexpr double kToolStep_m = 0.005;

bool PathIsFree(const Path& path, const IsFree& is_free) {
  for (size_t i = 1; i < path.size(); ++i) {
    if (!LineIsFree(path[i - 1], path[i], is_free)) return false;
  }
  return true;
}

struct Tree {
  Path nodes;
  std::vector<int> parents;

  /// Takes one step towards `target`; false if that is blocked.
  bool Extend(const Joints& target, const IsFree& is_free) {
    const auto nearest =
        std::min_element(nodes.begin(), nodes.end(), [&](const Joints& a, const Joints& b) {
          return (a - target).squaredNorm() < (b - target).squaredNorm();
        });
    const Joints step = target - *nearest;
    const Joints next =
        step.norm() <= kTreeStep ? target : Joints(*nearest + step * kTreeStep / step.norm());
    if (!LineIsFree(*nearest, next, is_free)) return false;
    parents.push_back(nearest - nodes.begin());
    nodes.push_back(next);
    return true;
  }

  Path LastToRoot() const {
    Path path;
    for (int i = nodes.size() - 1; i >= 0; i = parents[i]) path.push_back(nodes[i]);
    return path;
  }
};

Path RrtConnect(const Chain& chain, const Joints& from, const Joints& to, const IsFree& is_free,
                Random& random) {
  Tree trees[2] = {{{from}, {-1}}, {{to}, {-1}}};
  for (int sample = 0; sample < kTreeSamples; ++sample) {
    // Look near the two ends first, so that the arm makes no wider sweep than it must.
    const double room = 0.5 + 2.5 * sample / kTreeSamples;
    Joints target = from;
    for (int i = 0; i < chain.size(); ++i) {
      target[i] = Uniform(random, std::max(std::min(from[i], to[i]) - room, chain.joint(i).lower),
                          std::min(std::max(from[i], to[i]) + room, chain.joint(i).upper));
    }
    Tree &grown = trees[sample % 2], &other = trees[1 - sample % 2];
    if (!grown.Extend(target, is_free)) continue;
    while (other.Extend(grown.nodes.back(), is_free)) {
      if (other.nodes.back() != grown.nodes.back()) continue;
      Path path = trees[0].LastToRoot();
      std::reverse(path.begin(), path.end());
      const Path rest = trees[1].LastToRoot();
      path.insert(path.end(), rest.begin() + 1, rest.end());
      return path;
    }
  }
  return {};
}

Path Shortcut(const Path& path, const IsFree& is_free) {
  if (path.empty()) return path;
  Path kept = {path[0]};
  for (size_t at = 0; at + 1 < path.size();) {
    size_t next = path.size() - 1;
    while (next > at + 1 && !LineIsFree(path[at], path[next], is_free)) --next;
    kept.push_back(path[at = next]);
  }
  return kept;
}

}  // namespace

bool LineIsFree(const Joints& from, const Joints& to, const IsFree& is_free) {
  int steps = 1;
  while (steps * kCheckStep < (to - from).norm()) steps *= 2;
  if (!is_free(to)) return false;
  for (int stride = steps; stride > 1; stride /= 2) {  // Coarse to fine finds a hit soonest.
    for (int i = stride / 2; i < steps; i += stride) {
      if (!is_free(from + (to - from) * i / steps)) return false;
    }
  }
  return true;
}

Path ToolLine(const Robot& robot, const Joints& from, const Vector3d& shift_m) {
  const Pose start = robot.chain.Flange(from);
  const int steps = std::max(1, static_cast<int>(std::ceil(shift_m.norm() / kToolStep_m)));
  Path path = {from};
  for (int i = 1; i <= steps; ++i) {
    const auto q = robot.chain.Inverse(MakePose(shift_m * i / steps) * start, path.back());
    if (!q || (*q - path.back()).norm() > 0.12) return {};  // Too near a singularity.
    path.push_back(*q);
  }
  return path;
}

Path Connect(const Robot& robot, const Joints& from, const Joints& to, const IsFree& is_free,
             Random& random) {
  if (!is_free(from) || !is_free(to)) return {};
  if (LineIsFree(from, to, is_free)) return {from, to};
  const double from_m = robot.Tool(from).translation().z(), to_m = robot.Tool(to).translation().z();
  for (const double extra_m : {0.0, 0.08, 0.16, 0.28}) {
    const double level_m = std::max(from_m, to_m) + extra_m;
    const Path up = ToolLine(robot, from, {0, 0, level_m - from_m});
    const Path down = ToolLine(robot, to, {0, 0, level_m - to_m});
    if (up.empty() || down.empty()) break;
    const Path path = {from, up.back(), down.back(), to};
    if (PathIsFree(path, is_free)) return Shortcut(path, is_free);
  }
  return Shortcut(RrtConnect(robot.chain, from, to, is_free, random), is_free);
}

}  // namespace pyctrl
