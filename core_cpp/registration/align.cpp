#include "registration/align.hpp"

#include <Eigen/Cholesky>

#include "geometry/random.hpp"
#include "registration/fpfh.hpp"

namespace pyctrl {
namespace {

using Pose3f = Eigen::Isometry3f;
using Vector6f = Eigen::Matrix<float, 6, 1>;

constexpr float kReachVoxels = 2, kFeatureVoxels = 4, kFeaturePoints = 260;
constexpr float kAlongSurface = 0.02f;  // The weight of sliding, which a flat face leaves open.
constexpr int kTrials = 40000, kProposals = 400, kJudged = 12;

class Icp {
 public:
  Icp(const Patch& source, const Patch& target)
      : source_(source), target_(target), near_(target.points, kReachVoxels * target.voxel_m) {}

  /// To `polish`, only pairs within a voxel count: the rest is surface that one of them lacks.
  Alignment From(Pose3f T, int rounds, std::size_t most_points, bool polish = false) const {
    const std::size_t stride = source_.points.size() / most_points + 1;
    for (int round = 0; round < rounds && Step(T, stride, polish); ++round) continue;
    float closeness = 0;
    Pairs(T, stride, [&](const Vector3f&, const Vector3f& miss, const Vector3f& normal) {
      const float off = 3 * miss.dot(normal), voxel_m = target_.voxel_m;
      closeness += std::exp(-(off * off + 0.3f * miss.squaredNorm()) / (voxel_m * voxel_m));
    });
    const std::size_t count = (source_.points.size() + stride - 1) / stride;
    const Matrix3d R =
        Eigen::Quaterniond(T.linear().cast<double>()).normalized().toRotationMatrix();
    return {MakePose(T.translation().cast<double>(), R), closeness / std::max<double>(count, 1)};
  }

 private:
  template <class Visit>
  void Pairs(const Pose3f& T, std::size_t stride, Visit visit) const {
    for (std::size_t i = 0; i < source_.points.size(); i += stride) {
      const Vector3f p = T * source_.points[i];
      const int j = near_.Nearest(p);
      const Vector3f normal = T.linear() * source_.normals[i];
      if (j >= 0 && target_.normals[j].dot(normal) > 0.6f) {
        // On a curved surface, the line between two points is square to their mean normal.
        visit(p, target_.points[j] - p, (target_.normals[j] + normal).normalized());
      }
    }
  }

  /// False once it has come to rest.
  bool Step(Pose3f& T, std::size_t stride, bool polish) const {
    Eigen::Matrix<float, 6, 6> A = 1e-6f * Eigen::Matrix<float, 6, 6>::Identity();
    Vector6f b = Vector6f::Zero();
    if (target_.points.empty()) return false;
    const Vector3f pivot = target_.points[target_.points.size() / 2];
    Pairs(T, stride, [&](const Vector3f& p, const Vector3f& miss, const Vector3f& normal) {
      if (polish && miss.norm() > 0.8f * target_.voxel_m) return;
      const auto pull = [&](const Vector3f& direction, float weight) {
        Vector6f row;
        row.head<3>() = (p - pivot).cross(direction), row.tail<3>() = direction;
        A.noalias() += weight * row * row.transpose(), b += weight * miss.dot(direction) * row;
      };
      const float off = 2 * miss.dot(normal) / target_.voxel_m, weight = 1 / (1 + off * off);
      pull(normal, weight);
      // Within a voxel, the nearest point is only a sample of the same surface.
      if (miss.norm() > 0.8f * target_.voxel_m) pull(miss.normalized(), kAlongSurface * weight);
    });
    const Vector6f step = A.ldlt().solve(b);
    if (!step.allFinite()) return false;
    const Vector3f turn = step.head<3>();
    T = Eigen::Translation3f(pivot + step.tail<3>()) *
        Eigen::AngleAxisf(turn.norm(), turn.normalized()) * Eigen::Translation3f(-pivot) * T;
    return turn.norm() > 3e-4f || step.tail<3>().norm() > 0.005f * target_.voxel_m;
  }

  const Patch &source_, &target_;
  Neighbours near_;
};

Pose3f FrameOf(const Vector3f& a, const Vector3f& b, const Vector3f& c) {
  Pose3f T = Pose3f::Identity();
  const Vector3f x = (b - a).normalized(), z = x.cross(c - a).normalized();
  T.linear() << x, z.cross(x), z;
  T.translation() = (a + b + c) / 3;
  return T;
}

/// For each point of `a`, the point of `b` with the likest surroundings.
Patch Partners(const Patch& a, const Patch& b) {
  const float radius_m = kFeatureVoxels * a.voxel_m;
  const Eigen::MatrixXf ours = Fpfh(a, radius_m), theirs = Fpfh(b, radius_m);
  const Eigen::VectorXf halves = theirs.colwise().squaredNorm() / 2;
  const Eigen::MatrixXf products = theirs.transpose() * ours;
  Patch partners{{}, {}, a.voxel_m};
  for (Eigen::Index i = 0, j; i < ours.cols(); ++i) {
    (products.col(i) - halves).maxCoeff(&j);
    partners.points.push_back(b.points[j]), partners.normals.push_back(b.normals[j]);
  }
  return partners;
}

/// Poses from three pairs each, those that most other pairs agree with first.
std::vector<std::pair<int, Pose3f>> Proposals(const Patch& a, const Patch& b) {
  const std::size_t count = a.points.size();
  const float slack_m = 1.2f * a.voxel_m;
  const auto fit = [&](std::size_t i, std::size_t j) {
    const Vector3f u = a.points[i] - a.points[j], v = b.points[i] - b.points[j];
    const float length_m = u.norm();
    return length_m > 2 * slack_m && std::abs(length_m - v.norm()) < slack_m &&
           std::abs(a.normals[i].dot(a.normals[j]) - b.normals[i].dot(b.normals[j])) < 0.25f;
  };
  Random random(0);
  std::vector<std::pair<int, Pose3f>> proposals;
  for (int trial = 0; trial < kTrials && proposals.size() < kProposals; ++trial) {
    const std::size_t i = random() % count, j = random() % count, k = random() % count;
    if (!(fit(i, j) && fit(j, k) && fit(i, k))) continue;
    const Pose3f T = FrameOf(b.points[i], b.points[j], b.points[k]) *
                     FrameOf(a.points[i], a.points[j], a.points[k]).inverse();
    const auto faces = [&](std::size_t n) {
      return b.normals[n].dot(T.linear() * a.normals[n]) > 0.85f;
    };
    if (!(faces(i) && faces(j) && faces(k))) continue;
    int agreeing = 0;
    for (std::size_t n = 0; n < count; ++n) {
      agreeing += (T * a.points[n] - b.points[n]).squaredNorm() < 2 * slack_m * slack_m;
    }
    proposals.emplace_back(agreeing, T);
  }
  std::stable_sort(proposals.begin(), proposals.end(),
                   [](const auto& p, const auto& q) { return p.first > q.first; });
  return proposals;
}

}  // namespace

Alignment Refine(const Patch& source, const Patch& target, const Pose& guess) {
  return Icp(source, target).From(guess.cast<float>(), 20, 500);
}

Alignment Align(const Patch& source, const Patch& target) {
  const float most = std::max(source.points.size(), target.points.size());
  const float voxel_m = target.voxel_m * std::max(1.f, std::sqrt(most / kFeaturePoints));
  const Patch a = Coarser(source, voxel_m), b = Coarser(target, voxel_m);
  if (std::min(a.points.size(), b.points.size()) < 6) return {};
  const Icp icp(source, target);
  std::vector<Pose3f> judged;
  Alignment best;
  for (const auto& proposal : Proposals(a, Partners(a, b))) {
    const Pose3f& T = proposal.second;
    const auto is_near = [&](const Pose3f& U) {
      const Vector3f& p = a.points[a.points.size() / 2];
      return (U.linear().transpose() * T.linear()).trace() > 2.95f &&
             (U * p - T * p).norm() < voxel_m;
    };
    if (std::any_of(judged.begin(), judged.end(), is_near)) continue;
    const Alignment found = icp.From(T, 5, 100);
    if (found.overlap > best.overlap) best = found;
    judged.push_back(T);
    if (judged.size() == kJudged) break;
  }
  if (best.overlap == 0) return best;
  best = icp.From(best.T_target_source.cast<float>(), 10, 500);
  return icp.From(best.T_target_source.cast<float>(), 15, 3000, true);
}

}  // namespace pyctrl
