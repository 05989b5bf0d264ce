#include "published/lore.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "geometry/random.hpp"

namespace pyctrl {
namespace {

constexpr int kEntropySamples = 512;

using Poses = std::vector<std::optional<Placement>>;

/// Calls `visit` with each move's number, its object and the poses after it. Returns the last.
template <typename Visit>
Poses Replay(const Showing& showing, Visit visit) {
  Poses poses;
  for (const auto& pose : showing.start) {
    poses.push_back(pose ? std::optional(PlacementOf(*pose)) : std::nullopt);
  }
  for (size_t i = 0; i < showing.moves.size(); ++i) {
    poses.at(showing.moves[i].first) = PlacementOf(showing.moves[i].second);
    visit(i, showing.moves[i].first, poses);
  }
  return poses;
}

Vector3d AnyDirection(Random& random) {
  const double z = Uniform(random, -1, 1);
  const Vector2d level = Rotate({std::sqrt(1 - z * z), 0}, Uniform(random, 0, 2 * kPi));
  return {level.x(), level.y(), z};
}

/// Equation 5.6. The kernels peak at 1 here: normalised, every entropy would be negative, and 5.7
/// would give nearly all the weight to one pair, against the thesis's own figure 5.12.
double Entropy(const std::vector<Placement>& samples, double bandwidth) {
  Random random(0);
  PoseBatch batch;
  for (int i = 0; i < kEntropySamples; ++i) {
    const double radius = std::sqrt(-2 * std::log(1 - Uniform(random, 0, 1)));
    const double apart = bandwidth * radius * std::abs(std::cos(Uniform(random, 0, 2 * kPi)));
    const double share = Uniform(random, 0, 1);
    const Eigen::AngleAxisd turn(2 * kPi * apart * (1 - share), AnyDirection(random));
    const Pose change = MakePose(2 * apart * share * AnyDirection(random), turn.matrix());
    batch.Push(samples[i % samples.size()] * PlacementOf(change));
  }
  batch.Add(DensityOf(samples, bandwidth, std::sqrt(2 * kPi) * bandwidth));
  double entropy = 0.0;
  for (int i = 0; i < kEntropySamples; ++i) entropy -= std::log(batch.sum(i)) / kEntropySamples;
  return entropy;
}

}  // namespace

Lore::Lore(const std::vector<Showing>& showings, double sigma, double delta,
           const Experience& experience)
    : bandwidth(sigma), compactness(delta) {
  const int roles = showings.at(0).start.size();
  pairs.assign(roles, std::vector<Pair>(roles));
  actions.resize(roles), reaches.resize(roles);
  std::vector<std::vector<std::vector<Cluster>>> goals(roles,
                                                       std::vector<std::vector<Cluster>>(roles));
  for (const Showing& showing : showings) {
    if (static_cast<int>(showing.start.size()) != roles)
      throw std::invalid_argument("roles differ");
    const Poses end = Replay(showing, [&](int, int k, const Poses& poses) {
      for (int l = 0; l < roles; ++l) {
        if (l != k && poses[l]) goals[k][l].push_back({Relative(*poses[l], *poses[k]), 1.0});
      }
    });
    for (int k = 0; k < roles; ++k) {
      for (int l = 0; l < roles; ++l) {
        if (l != k && end[k] && end[l]) pairs[k][l].samples.push_back(Relative(*end[l], *end[k]));
      }
    }
  }

  double total = 0.0;
  for (auto& row : pairs) {
    for (Pair& pair : row) {
      if (!pair.samples.empty()) total += pair.weight = 1 / (0.01 + Entropy(pair.samples, sigma));
    }
  }
  for (auto& row : pairs) {
    for (Pair& pair : row) pair.weight /= total;
  }

  for (int k = 0; k < roles; ++k) {
    double uses = 0.0;
    for (int l = 0; l < roles; ++l) {
      if (goals[k][l].empty()) continue;
      Template action{l, 1.0, Clustered(goals[k][l], delta)};
      if (const auto found = experience.find({k, l}); found != experience.end()) {
        const Tally& tally = found->second;
        action.relevance += tally.uses, uses += tally.uses;  // Equation 5.25.
        for (size_t i = 0; tally.votes.size() == action.votes.size() && i < tally.votes.size();
             ++i) {
          action.votes[i].weight += tally.votes[i];  // Equation 5.27.
        }
      }
      double sum = 0.0;
      for (const Cluster& vote : action.votes) sum += vote.weight;
      for (Cluster& vote : action.votes) vote.weight /= sum;
      actions[k].push_back(std::move(action));
    }
    for (Template& action : actions[k]) action.relevance /= uses + actions[k].size();
    reaches[k] = actions[k].empty() ? 0.0 : uses + 1;
  }
}

Experience Lore::Count(const Showing& plan, const std::vector<int>& references) const {
  Experience experience;
  Replay(plan, [&](int move, int k, const Poses& poses) {
    for (const Template& action : actions.at(k)) {
      Tally& tally = experience[{k, action.reference}];
      tally.uses += references.at(move) == action.reference;
      tally.votes.resize(action.votes.size());
      const Placement reached = Relative(poses.at(action.reference).value(), *poses[k]);
      for (size_t i = 0; i < action.votes.size(); ++i) {
        tally.votes[i] += Apart(reached, action.votes[i].mean) <= compactness;
      }
    }
  });
  return experience;
}

}  // namespace pyctrl
