#include "motion/timing.hpp"

#include <algorithm>

namespace pyctrl {
namespace {

/// The path at full speed, with jumps in velocity at its ends and corners.
Path AtFullSpeed(const Robot& robot, const Path& path, const Pace& pace) {
  std::vector<double> arrival_s = {0.0};
  for (size_t i = 1; i < path.size(); ++i) {
    const Joints step = path[i] - path[i - 1];
    double duration_s = 1e-9;
    for (int j = 0; j < step.size(); ++j) {
      duration_s =
          std::max(duration_s, std::abs(step[j]) / (pace.speed * robot.chain.joint(j).max_speed));
    }
    const int parts = 1 + static_cast<int>(step.norm() / 0.05);
    for (int part = 0; part < parts; ++part) {
      const Vector3d travel = robot.Tool(path[i - 1] + step * (part + 1) / parts).translation() -
                              robot.Tool(path[i - 1] + step * part / parts).translation();
      duration_s = std::max(duration_s, parts * travel.norm() / pace.tool_speed_m_s);
    }
    arrival_s.push_back(arrival_s.back() + duration_s);
  }
  Path samples;
  size_t next = 1;
  for (double time_s = 0; time_s < arrival_s.back(); time_s += pace.period_s) {
    while (arrival_s[next] < time_s) ++next;
    const double share = (time_s - arrival_s[next - 1]) / (arrival_s[next] - arrival_s[next - 1]);
    samples.push_back(path[next - 1] + share * (path[next] - path[next - 1]));
  }
  samples.push_back(path.back());
  return samples;
}

/// A moving average. It keeps the ends, never raises a speed, and spreads each jump in velocity.
Path Averaged(const Path& samples, int window) {
  const int count = samples.size();
  Path smooth;
  Joints sum = samples[0] * window;
  for (int i = 0; i < count + window - 1; ++i) {
    sum += samples[std::min(i, count - 1)] - samples[std::max(i - window, 0)];
    smooth.push_back(sum / window);
  }
  smooth.back() = samples.back();
  return smooth;
}

/// The highest acceleration, as a multiple of what is allowed.
double Strain(const Chain& chain, const Path& samples, const Pace& pace) {
  const int last = samples.size() - 1;
  double strain = 0.0;
  for (int i = 0; i <= last; ++i) {
    const Joints change =
        samples[std::min(i + 1, last)] - 2 * samples[i] + samples[std::max(i - 1, 0)];
    for (int j = 0; j < chain.size(); ++j) {
      const double allowed = pace.speed * chain.joint(j).max_acceleration;
      strain = std::max(strain, std::abs(change[j]) / (pace.period_s * pace.period_s * allowed));
    }
  }
  return strain;
}

Path Smooth(const Robot& robot, const Path& path, const Pace& pace) {
  const int jerk_window = std::max(1, static_cast<int>(0.08 / pace.period_s));
  const Path fast = Averaged(AtFullSpeed(robot, path, pace), jerk_window);
  for (int window = jerk_window;; window += 1 + window / 8) {
    Path smooth = Averaged(fast, window);
    if (Strain(robot.chain, smooth, pace) <= 1.0) return smooth;
  }
}

}  // namespace

Path Time(const Robot& robot, const Path& path, const Pace& pace, const IsFree& is_free) {
  Path smooth = Smooth(robot, path, pace);
  if (path.size() <= 2 || std::all_of(smooth.begin(), smooth.end(), is_free)) return smooth;
  const auto middle = path.begin() + path.size() / 2;
  smooth = Time(robot, {path.begin(), middle + 1}, pace, is_free);
  const Path rest = Time(robot, {middle, path.end()}, pace, is_free);
  smooth.insert(smooth.end(), rest.begin(), rest.end());
  return smooth;
}

}  // namespace pyctrl
