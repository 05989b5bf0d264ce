#pragma once

#include "registration/patch.hpp"

namespace pyctrl {

struct Alignment {
  Pose T_target_source = Pose::Identity();
  double overlap = 0;  // The share of the source that lies on the target, counted by how closely.
};

/// Point-to-plane ICP in six degrees of freedom, from a guess within about two voxels.
Alignment Refine(const Patch& source, const Patch& target, const Pose& guess);

/// From any pose: FPFH pairs points, pre-rejective RANSAC proposes poses, and ICP judges them.
Alignment Align(const Patch& source, const Patch& target);

}  // namespace pyctrl
