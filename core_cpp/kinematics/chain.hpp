#pragma once

#include <optional>
#include <vector>

#include "geometry/random.hpp"
#include "kinematics/closed_form.hpp"

namespace pyctrl {

/// Any serial chain of turning and sliding joints.
class Chain {
 public:
  Chain(std::vector<Joint> joints, const Pose& T_last_flange);

  int size() const { return joints_.size(); }
  const Joint& joint(int i) const { return joints_[i]; }
  bool WithinLimits(const Joints& q) const;

  /// The base, then the link after each joint, then the flange.
  std::vector<Pose> Links(const Joints& q) const;
  Pose Flange(const Joints& q) const;

  /// How far a point of `link`, `radius_m` from its origin, can be from the origin of joint `i`.
  double Span(int i, int link, double radius_m) const;
  const Pose& T_last_flange() const { return T_last_flange_; }

  /// Damped least squares from `seed`, within the limits; finds the solution near the seed.
  std::optional<Joints> Inverse(const Pose& T_base_flange, const Joints& seed) const;

  /// Any solution, from `seed` and from about `restarts` random postures, eight at a time.
  std::optional<Joints> Inverse(const Pose& T_base_flange, const Joints& seed, int restarts,
                                Random& random) const;

  /// Every solution within the limits, each joint by the turn that is nearest to `near`. It needs
  /// a closed form.
  std::vector<Joints> Inverses(const Pose& T_base_flange, const Joints& near) const;
  const std::optional<ClosedForm>& closed_form() const { return closed_form_; }

  /// The chain as the kernels take it, and how their frame of a link lies in the described one.
  const simd::Linkage& linkage() const { return linkage_; }
  const Pose& T_link_axle(int link) const { return T_link_axle_[link]; }

 private:
  double Limit(int i, double value) const;
  void Advance(int i, double value, Matrix3d& R, Vector3d& origin) const;

  std::vector<Joint> joints_;
  Pose T_last_flange_;
  std::vector<Pose> T_link_axle_, seats_;  // The last seat is the flange's.
  simd::Linkage linkage_;
  std::optional<ClosedForm> closed_form_;
};

}  // namespace pyctrl
