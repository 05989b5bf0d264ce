#include "collision/robot.hpp"

#include <algorithm>
#include <stdexcept>

namespace pyctrl {
namespace {

std::vector<Sphere> Moved(const Pose& pose, std::vector<Sphere> spheres) {
  for (Sphere& sphere : spheres) sphere.centre = pose * sphere.centre;
  return spheres;
}

bool Touch(const std::vector<Sphere>& a, const std::vector<Sphere>& b) {
  return std::any_of(a.begin(), a.end(), [&](const Sphere& first) {
    return std::any_of(b.begin(), b.end(), [&](const Sphere& second) {
      return (first.centre - second.centre).norm() < first.radius_m + second.radius_m;
    });
  });
}

/// Of a link and the next but one, over the two joints between them.
bool OftenTouch(const Robot& robot, int a) {
  constexpr int kSteps = 7;
  int count = 0;
  for (int i = 0; i < kSteps * kSteps; ++i) {
    Joints q = robot.home;
    for (const auto& [j, step] : {std::pair(a, i % kSteps), {a + 1, i / kSteps}}) {
      const Joint& joint = robot.chain.joint(j);
      q[j] = joint.lower + std::min(joint.upper - joint.lower, 2 * kPi) * (step + 0.5) / kSteps;
    }
    const std::vector<Pose> poses = robot.chain.Links(q);
    count +=
        Touch(robot.spheres[a], Moved(poses[a].inverse() * poses[a + 2], robot.spheres[a + 2]));
  }
  return 4 * count > kSteps * kSteps;
}

}  // namespace

std::vector<Solid> GripperBoxes(const Gripper& gripper, double opening_m) {
  const int last = gripper.boxes.size() - 1;
  if (last < 1) return {};
  const double position = std::clamp(opening_m / gripper.max_opening_m, 0.0, 1.0) * last;
  const int below = std::min(static_cast<int>(position), last - 1);
  std::vector<Solid> boxes = gripper.boxes[below];
  for (size_t i = 0; i < boxes.size(); ++i) {
    const Solid& next = gripper.boxes[below + 1][i];
    boxes[i].half_m += (position - below) * (next.half_m - boxes[i].half_m);
    boxes[i].pose.translation() +=
        (position - below) * (next.pose.translation() - boxes[i].pose.translation());
  }
  return boxes;
}

Robot::Robot(Chain arm, std::vector<std::vector<Sphere>> links, Gripper hand, Joints rest)
    : chain(std::move(arm)), spheres(std::move(links)), gripper(std::move(hand)), home(rest) {
  const int size = chain.size();
  if (static_cast<int>(spheres.size()) != size + 1 || home.size() != size) {
    throw std::invalid_argument("spheres for each link, and a home for each joint needed");
  }
  const std::vector<Pose> poses = chain.Links(home);
  std::vector<std::vector<Sphere>> on_axles, at_home;
  for (int i = 0; i <= size; ++i) {
    on_axles.push_back(Moved(chain.T_link_axle(i).inverse(), spheres[i]));
    at_home.push_back(Moved(poses[i], spheres[i]));
    radius_m.push_back(0.0);
    for (const Sphere& s : spheres[i]) {
      radius_m[i] = std::max(radius_m[i], s.centre.norm() + s.radius_m);
    }
  }
  cover = std::make_shared<SphereTrees>(on_axles);
  first_link_at_home = at_home[1];
  // Neighbours always touch, and so may the next but one across a short link; home is known free.
  // In a wrist, spheres that overlap in many postures are too coarse to tell anything.
  const int wrist = size >= 6 ? size - 3 : size;
  for (int b = 2; b <= size; ++b) {
    for (int a = 0; a + 2 <= b; ++a) {
      if (a + 2 < b || (!Touch(at_home[a], at_home[b]) && (a < wrist || !OftenTouch(*this, a)))) {
        link_pairs.push_back({a, b});
      }
    }
  }
}

}  // namespace pyctrl
