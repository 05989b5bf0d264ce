#pragma once

#include <array>
#include <optional>
#include <vector>

#include "kinematics/joint.hpp"

namespace pyctrl {

struct Postures {
  std::array<std::array<double, 6>, 8> q;
  int count = 0;
};

/// All solutions for six joints of which the second to the fourth are parallel and the last two
/// meet, as on a Universal Robot. It reduces to rotations about one axis at a time.
class ClosedForm {
 public:
  /// Also for an arm that is only nearly so, whose solutions then need polishing.
  static std::optional<ClosedForm> For(const std::vector<Joint>& joints, const Pose& T_last_flange);

  Postures Solve(const Pose& T_base_flange) const;
  bool exact() const { return exact_; }

 private:
  // With all joints at zero, in the base frame.
  Vector3d base_axis_, parallel_, fifth_axis_, last_axis_;
  Vector3d base_, to_shoulder_, upper_arm_, forearm_, to_wrist_, to_flange_;
  Matrix3d flange_;
  double elbow_sign_ = 1, wrist_sign_ = 1;
  bool exact_ = false;
};

}  // namespace pyctrl
