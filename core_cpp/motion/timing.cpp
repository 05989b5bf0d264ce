// The fastest timing by reachability (Pham and Pham, 2018): a backward pass finds the highest
// speed at each point from which the arm can still stop, and a forward pass keeps to it.

#include "motion/timing.hpp"

#include <algorithm>

namespace pyctrl {
namespace {

constexpr double kGrid = 0.02;
constexpr double kJerk_s = 0.08;

/// A short piece of the curve. With x the squared speed at its start, each joint allows the
/// accelerations along it of `drift * x`, give or take `room`.
struct Piece {
  const Arc* arc;
  double from, length;
  double most;  // Of x.
  Joints drift, room;
};

Piece Cut(const Robot& robot, const Arc& arc, double from, double length, double travel_m,
          const Pace& pace) {
  const Chain& chain = robot.chain;
  const Joints slope = arc.Slope(from + length / 2);
  Piece piece = {&arc, from, length, 0.0, slope, slope};
  double speed = pace.tool_speed_m_s * length / std::max(travel_m, 1e-12);
  for (int j = 0; j < chain.size(); ++j) {
    const Joint& joint = chain.joint(j);
    const double steepest = std::abs(slope[j]) + std::abs(arc.bend[j]) * length / 2;
    speed = std::min(speed, pace.speed * joint.max_speed / std::max(steepest, 1e-12));
    double gain = slope[j] + length * arc.bend[j];
    gain = std::copysign(std::max(std::abs(gain), 1e-9), gain);
    piece.drift[j] = -arc.bend[j] / gain;
    piece.room[j] = pace.speed * joint.max_acceleration / std::abs(gain);
  }
  piece.most = speed * speed;
  return piece;
}

/// The highest x from which some allowed acceleration ends between 0 and `next`.
double Highest(const Piece& p, double next) {
  double x = p.most;
  for (int j = 0; j < p.drift.size(); ++j) {
    const double growth = 1 + 2 * p.length * p.drift[j], slack = 2 * p.length * p.room[j];
    if (growth != 0) x = std::min(x, growth > 0 ? (next + slack) / growth : -slack / growth);
    for (int k = 0; k < j; ++k) {
      const double apart = std::abs(p.drift[j] - p.drift[k]);
      if (apart > 0) x = std::min(x, (p.room[j] + p.room[k]) / apart);
    }
  }
  return x;
}

/// The pieces of arcs that lead from rest to rest, and the speed at each piece's ends.
struct Profile {
  Profile(const Robot& robot, const Arc* first, const Arc* last, const Pace& pace) {
    Vector3d tool = robot.Tool(first->start).translation();
    const bool few = last - first < 8;
    for (const Arc* arc = first; arc != last; ++arc) {
      const double turn = arc->bend.norm() * arc->length;
      const int count = std::max(few ? 8 : 1, static_cast<int>(arc->length / kGrid + 16 * turn));
      const double length = arc->length / count;
      for (int i = 0; i < count; ++i) {
        const Vector3d next = robot.Tool(arc->At((i + 1) * length)).translation();
        pieces.push_back(Cut(robot, *arc, i * length, length, (next - tool).norm(), pace));
        tool = next;
      }
    }
    std::vector<double> x(pieces.size() + 1, 0.0);
    for (int i = pieces.size() - 1; i > 0; --i) {
      x[i] = std::min(Highest(pieces[i], x[i + 1]), pieces[i - 1].most);
    }
    for (size_t i = 0; i < pieces.size(); ++i) {
      const Piece& p = pieces[i];
      const double push = (p.room + p.drift * x[i]).minCoeff();
      x[i + 1] = std::clamp(x[i] + 2 * p.length * push, 0.01 * x[i + 1], x[i + 1]);
    }
    for (const double squared : x) speeds.push_back(std::sqrt(squared));
  }

  Path Sampled(double period_s) const {
    Path samples;
    double time_s = 0.0;  // Into the present piece.
    for (size_t i = 0; i < pieces.size(); ++i) {
      const Piece& p = pieces[i];
      const double duration_s = 2 * p.length / (speeds[i] + speeds[i + 1]);
      const double push = (speeds[i + 1] - speeds[i]) / duration_s;
      for (; time_s < duration_s; time_s += period_s) {
        samples.push_back(p.arc->At(p.from + time_s * (speeds[i] + push * time_s / 2)));
      }
      time_s -= duration_s;
    }
    samples.push_back(pieces.back().arc->At(pieces.back().arc->length));
    return samples;
  }

  std::vector<Piece> pieces;
  std::vector<double> speeds;
};

/// A moving average. It keeps the ends, and raises no speed and no acceleration.
Path Averaged(const Path& samples, int window) {
  const int count = samples.size();
  Path smooth;
  smooth.reserve(count + window);
  Joints sum = samples[0] * window;
  for (int i = 0; i < count + window - 1; ++i) {
    sum += samples[std::min(i, count - 1)] - samples[std::max(i - window, 0)];
    smooth.push_back(sum / window);
  }
  smooth.back() = samples.back();
  return smooth;
}

/// By how much the samples must be slowed down to keep the limits.
double Haste(const Robot& robot, const Path& samples, const Pace& pace) {
  const Chain& chain = robot.chain;
  const int last = samples.size() - 1;
  Joints step = Joints::Zero(chain.size()), change = step;
  double travel_m = 0.0;
  Vector3d tool = robot.Tool(samples[0]).translation();
  for (int i = 0; i <= last; ++i) {
    const Joints &before = samples[std::max(i - 1, 0)], &after = samples[std::min(i + 1, last)];
    step = step.cwiseMax((after - samples[i]).cwiseAbs());
    change = change.cwiseMax((after - 2 * samples[i] + before).cwiseAbs());
    const Vector3d next = robot.Tool(after).translation();
    travel_m = std::max(travel_m, (next - tool).norm());
    tool = next;
  }
  double haste = travel_m / pace.tool_speed_m_s;
  for (int j = 0; j < chain.size(); ++j) {
    haste = std::max({haste, step[j] / (pace.speed * chain.joint(j).max_speed),
                      std::sqrt(change[j] / (pace.speed * chain.joint(j).max_acceleration))});
  }
  return haste / pace.period_s;
}

}  // namespace

Path Time(const Robot& robot, const std::vector<Arc>& curve, const Pace& pace) {
  const int window = std::max(1, static_cast<int>(kJerk_s / pace.period_s));
  Path timed;
  for (size_t first = 0, last = 0; last < curve.size(); ++last) {
    if (!curve[last].stops && last + 1 < curve.size()) continue;
    const Profile profile(robot, &curve[first], &curve[last] + 1, pace);
    // The grid is only so fine, so the limits are checked on the targets themselves.
    for (double slower = 1.003;;) {
      const Path samples = Averaged(profile.Sampled(pace.period_s / slower), window);
      const double haste = Haste(robot, samples, pace);
      slower *= haste * 1.003;
      if (haste > 1) continue;
      timed.insert(timed.end(), samples.begin(), samples.end());
      break;
    }
    first = last + 1;
  }
  return timed;
}

Path Time(const Collider& collider, const Path& path, const Pace& pace) {
  const Path smooth = Time(collider.robot(), Rounded(collider, path), pace);
  if (smooth.empty()) return {path.front(), path.back()};
  if (path.size() <= 2 || collider.AllFree(smooth)) return smooth;
  const auto middle = path.begin() + path.size() / 2;
  Path halves = Time(collider, {path.begin(), middle + 1}, pace);
  const Path rest = Time(collider, {middle, path.end()}, pace);
  halves.insert(halves.end(), rest.begin(), rest.end());
  return halves;
}

}  // namespace pyctrl
