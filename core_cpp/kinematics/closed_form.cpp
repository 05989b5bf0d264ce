#include "kinematics/closed_form.hpp"

#include <algorithm>

namespace pyctrl {
namespace {

/// An angle as its cosine and sine, so that only the results need a trigonometric function.
struct Angle {
  double cos = 1, sin = 0;

  Angle operator-() const { return {cos, -sin}; }
  double rad() const { return std::atan2(sin, cos); }
};

Vector3d Turned(const Vector3d& v, const Vector3d& axis, Angle a) {
  return v * a.cos + axis.cross(v) * a.sin + axis * (axis.dot(v) * (1 - a.cos));
}

/// The turn about `axis` that brings `from` nearest to `to`.
Angle Aligning(const Vector3d& from, const Vector3d& to, const Vector3d& axis) {
  const double cos = from.dot(to) - axis.dot(from) * axis.dot(to), sin = axis.cross(from).dot(to);
  const double length = std::sqrt(cos * cos + sin * sin);
  return length < 1e-14 ? Angle() : Angle{cos / length, sin / length};
}

/// The turns of `v` about `axis` after which its dot product with `direction` is `wanted`.
struct Reaching {
  Reaching(const Vector3d& v, const Vector3d& axis, const Vector3d& direction, double wanted,
           double slack) {
    const double along = axis.dot(v) * axis.dot(direction), c = wanted - along;
    const double a = v.dot(direction) - along, b = axis.cross(v).dot(direction);
    const double squared = a * a + b * b, length = std::sqrt(squared);
    if (squared < 1e-20 || std::abs(c) > length * (1 + slack)) return;
    const double cos = std::clamp(c / length, -1.0, 1.0), sin = std::sqrt(1 - cos * cos);
    angles[count++] = {(a * cos - b * sin) / length, (b * cos + a * sin) / length};
    if (sin > 0) angles[count++] = {(a * cos + b * sin) / length, (b * cos - a * sin) / length};
  }
  const Angle* begin() const { return angles; }
  const Angle* end() const { return angles + count; }

  Angle angles[2];
  int count = 0;
};

}  // namespace

std::optional<ClosedForm> ClosedForm::For(const std::vector<Joint>& joints,
                                          const Pose& T_last_flange) {
  if (joints.size() != 6) return std::nullopt;
  Vector3d axes[6], origins[6];
  Pose link = Pose::Identity();
  for (int i = 0; i < 6; ++i) {
    if (joints[i].sliding) return std::nullopt;
    link = link * joints[i].T_parent_joint;
    axes[i] = (link.linear() * joints[i].axis).normalized();
    origins[i] = link.translation();
  }
  const Vector3d normal = axes[4].cross(axes[5]), between = origins[5] - origins[4];
  for (const double sine :
       {normal.norm(), axes[0].cross(axes[1]).norm(), axes[3].cross(axes[4]).norm()}) {
    if (sine < 0.5) return std::nullopt;
  }
  const double flaw = std::max({axes[1].cross(axes[2]).norm(), axes[1].cross(axes[3]).norm(),
                                std::abs(between.dot(normal))});
  if (flaw > 0.01) return std::nullopt;
  const Vector3d wrist =
      origins[4] + axes[4] * between.cross(axes[5]).dot(normal) / normal.squaredNorm();
  const Pose flange = link * T_last_flange;
  ClosedForm form;
  form.base_axis_ = axes[0], form.parallel_ = axes[1];
  form.fifth_axis_ = axes[4], form.last_axis_ = axes[5];
  form.base_ = origins[0], form.to_shoulder_ = origins[1] - origins[0];
  form.upper_arm_ = origins[2] - origins[1], form.forearm_ = origins[3] - origins[2];
  form.to_wrist_ = wrist - origins[3], form.to_flange_ = flange.translation() - wrist;
  form.flange_ = flange.linear();
  form.elbow_sign_ = std::copysign(1.0, axes[1].dot(axes[2]));
  form.wrist_sign_ = std::copysign(1.0, axes[1].dot(axes[3]));
  form.exact_ = flaw < 1e-8;
  return form;
}

Postures ClosedForm::Solve(const Pose& T_base_flange) const {
  const Matrix3d R = T_base_flange.linear() * flange_.transpose();
  const Vector3d wrist = T_base_flange.translation() - R * to_flange_ - base_;
  const double aside = parallel_.dot(to_shoulder_ + upper_arm_ + forearm_ + to_wrist_);
  const double slack = exact_ ? 1e-9 : 0.02;
  Postures found;
  for (const Angle base : Reaching(parallel_, base_axis_, wrist, aside, slack)) {
    const double base_rad = base.rad();
    const Vector3d last = Turned(R * last_axis_, base_axis_, -base);
    const Vector3d mark = Turned(R * fifth_axis_, base_axis_, -base);
    const Vector3d target = Turned(wrist, base_axis_, -base) - to_shoulder_;
    for (const Angle fifth :
         Reaching(last_axis_, fifth_axis_, parallel_, parallel_.dot(last), slack)) {
      const Angle sum = Aligning(Turned(last_axis_, fifth_axis_, fifth), last, parallel_);
      const Vector3d span = target - Turned(to_wrist_, parallel_, sum);
      const double wanted =
          (span.squaredNorm() - upper_arm_.squaredNorm() - forearm_.squaredNorm()) / 2;
      const Reaching elbows(forearm_, parallel_, upper_arm_, wanted, slack);
      if (elbows.count == 0) continue;
      const Vector3d rest = Turned(Turned(mark, parallel_, -sum), fifth_axis_, -fifth);
      const double last_rad = Aligning(fifth_axis_, rest, last_axis_).rad();
      const double fifth_rad = fifth.rad(), sum_rad = sum.rad();
      for (const Angle elbow : elbows) {
        const double elbow_rad = elbow.rad();
        const double shoulder_rad =
            Aligning(upper_arm_ + Turned(forearm_, parallel_, elbow), span, parallel_).rad();
        const double fourth_rad = wrist_sign_ * Wrap(sum_rad - shoulder_rad - elbow_rad);
        found.q[found.count++] = {base_rad,   shoulder_rad, elbow_sign_ * elbow_rad,
                                  fourth_rad, fifth_rad,    last_rad};
      }
    }
  }
  return found;
}

}  // namespace pyctrl
