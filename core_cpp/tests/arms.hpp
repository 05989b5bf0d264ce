#pragma once

#include "collision/robot.hpp"

namespace pyctrl::test {

inline Chain AnyChain(int size, Random& random) {
  std::vector<Joint> joints;
  for (int i = 0; i < size; ++i) {
    const bool sliding = i == 0 && size > 6;
    const double limit = sliding ? 0.5 : kPi;
    const Vector3d offset(Uniform(random, 0, 0.1), 0, Uniform(random, 0.1, 0.3));
    joints.push_back({MakePose(offset), Vector3d::Unit(2 - i % 2), sliding, -limit, limit, 2, 4});
  }
  return Chain(joints, MakePose({0, 0, 0.1}));
}

inline Joints AnyJoints(const Chain& chain, Random& random) {
  Joints q(chain.size());
  for (int i = 0; i < chain.size(); ++i) {
    q[i] = Uniform(random, chain.joint(i).lower, chain.joint(i).upper);
  }
  return q;
}

/// With `count` small spheres on each link, and a gripper of two boxes.
inline Robot AnyRobot(int size, int count, Random& random) {
  std::vector<std::vector<Sphere>> spheres(size + 1);
  for (auto& link : spheres) {
    for (int i = 0; i < count; ++i) {
      const Vector3d centre(Uniform(random, -0.02, 0.02), Uniform(random, -0.02, 0.02),
                            Uniform(random, 0, 0.1));
      link.push_back({centre, Uniform(random, 0.005, 0.025)});
    }
  }
  const std::vector<Solid> boxes = {{false, {0.02, 0.05, 0.02}, MakePose({0, 0, -0.06})},
                                    {false, {0.01, 0.01, 0.03}, MakePose({0, 0.03, -0.01})}};
  return Robot(AnyChain(size, random), spheres, {MakePose({0, 0, 0.1}), 0.08, 0.03, {boxes, boxes}},
               Joints::Zero(size));
}

}  // namespace pyctrl::test
