#include "density/pose_density.hpp"

#include <algorithm>

namespace pyctrl {
namespace {

using simd::kLanes;

Eigen::Map<const Eigen::Vector3f> Position(const Placement& p) {
  return Eigen::Map<const Eigen::Vector3f>(p.position);
}

Eigen::Map<const Eigen::Quaternionf> Turn(const Placement& p) {
  return Eigen::Map<const Eigen::Quaternionf>(p.xyzw);
}

Placement Make(const Eigen::Vector3f& position, const Eigen::Quaternionf& q) {
  return {{position.x(), position.y(), position.z()}, {q.x(), q.y(), q.z(), q.w()}};
}

Cluster Mean(const std::vector<Cluster>& poses, const std::vector<int>& members) {
  Eigen::Vector3f position = Eigen::Vector3f::Zero();
  Eigen::Vector4f turn = Eigen::Vector4f::Zero();
  double total = 0.0;
  for (const int i : members) {
    const auto& [pose, weight] = poses[i];
    position += weight * Position(pose);
    turn += std::copysign(weight, turn.dot(Turn(pose).coeffs())) * Turn(pose).coeffs();
    total += weight;
  }
  return {Make(position / total, Eigen::Quaternionf(turn.normalized())), total};
}

}  // namespace

Placement PlacementOf(const Pose& pose) {
  return Make(pose.translation().cast<float>(),
              Eigen::Quaterniond(pose.linear()).normalized().cast<float>());
}

Pose PoseOf(const Placement& p) {
  return MakePose(Position(p).cast<double>(), Turn(p).cast<double>().normalized().matrix());
}

Placement operator*(const Placement& a, const Placement& b) {
  return Make(Position(a) + Turn(a) * Position(b), Turn(a) * Turn(b));
}

Placement Relative(const Placement& reference, const Placement& object) {
  const Eigen::Quaternionf back = Turn(reference).conjugate();
  return Make(back * (Position(object) - Position(reference)), back * Turn(object));
}

double Apart(const Placement& a, const Placement& b) {
  return 0.5 * (Position(a) - Position(b)).norm() + 0.5 * Turn(a).angularDistance(Turn(b)) / kPi;
}

std::vector<Cluster> Clustered(const std::vector<Cluster>& poses, double within) {
  const int count = poses.size();
  Eigen::MatrixXd apart = Eigen::MatrixXd::Constant(count, count, 1e9);
  std::vector<std::vector<int>> members(count);
  for (int i = 0; i < count; ++i) {
    members[i] = {i};
    for (int j = 0; j < i; ++j) apart(i, j) = apart(j, i) = Apart(poses[i].mean, poses[j].mean);
  }
  for (int a, b; count > 1 && apart.minCoeff(&b, &a) <= within;) {
    members[a].insert(members[a].end(), members[b].begin(), members[b].end());
    members[b].clear();
    apart.col(a) = apart.col(a).cwiseMax(apart.col(b));
    apart.row(a) = apart.col(a).transpose().eval();
    apart.col(b).setConstant(1e9), apart.row(b).setConstant(1e9);
  }
  std::vector<Cluster> clusters;
  for (const std::vector<int>& group : members) {
    if (!group.empty()) clusters.push_back(Mean(poses, group));
  }
  return clusters;
}

void PoseBatch::Push(const Placement& pose) {
  const size_t block = count_ / kLanes, lane = count_ % kLanes;
  if (block == blocks_.size()) blocks_.push_back({}), sums_.resize(kLanes * (block + 1));
  for (int i = 0; i < 3; ++i) blocks_[block].position[i][lane] = pose.position[i];
  for (int i = 0; i < 4; ++i) blocks_[block].xyzw[i][lane] = pose.xyzw[i];
  sums_[count_++] = 0;
}

void PoseBatch::Assign(const double* rows, size_t count) {
  blocks_.resize(std::max(blocks_.size(), (count + kLanes - 1) / kLanes));
  sums_.assign(kLanes * blocks_.size(), 0.0f);
  for (count_ = 0; count_ < count; ++count_, rows += 7) {
    simd::Placements& block = blocks_[count_ / kLanes];
    for (int i = 0; i < 3; ++i) block.position[i][count_ % kLanes] = rows[i];
    for (int i = 0; i < 4; ++i) block.xyzw[i][count_ % kLanes] = rows[3 + i];
  }
}

void PoseBatch::Add(const simd::Density& density, const Placement& other, bool swapped,
                    const simd::Kernels& kernels) {
  kernels.add_density(density, other, swapped, blocks_.data(), (count_ + kLanes - 1) / kLanes,
                      reinterpret_cast<simd::Row*>(sums_.data()));
}

simd::Density DensityOf(const std::vector<Placement>& samples, double bandwidth, double weight) {
  const double each =
      weight / (std::sqrt(2 * kPi) * bandwidth * std::max<size_t>(samples.size(), 1));
  return {samples.data(), static_cast<int>(samples.size()), static_cast<float>(bandwidth),
          static_cast<float>(each)};
}

}  // namespace pyctrl
