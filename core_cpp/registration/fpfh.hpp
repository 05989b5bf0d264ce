#pragma once

#include "registration/patch.hpp"

namespace pyctrl {

/// Fast Point Feature Histograms (Rusu et al. 2009): a column of 3 x 11 bins for each point.
Eigen::MatrixXf Fpfh(const Patch& patch, float radius_m);

}  // namespace pyctrl
