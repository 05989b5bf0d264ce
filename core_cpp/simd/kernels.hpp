#pragma once

// The vectorised kernels. They are compiled once for each instruction set, so they take plain
// structures and use no library templates, whose copies the linker could mix up.

#include <cstdint>

namespace pyctrl::simd {

constexpr int kLanes = 8;
constexpr int kMaxJoints = 12;
constexpr unsigned kAllLanes = (1u << kLanes) - 1;
using Row = float[kLanes];

/// A pose, by its axes and origin.
struct Frame {
  float x[3] = {1, 0, 0}, y[3] = {0, 1, 0}, z[3] = {0, 0, 1}, origin[3] = {0, 0, 0};
};

/// A chain whose frames are turned so that every joint acts along z.
struct Linkage {
  struct Axle {
    Frame seat;
    bool sliding;
    float lower, upper;
  };
  int size;
  Axle axles[kMaxJoints];
  Frame flange;
};

struct Ball {
  float centre[3], radius;
};

/// Lanes that are not used lie far away.
struct Balls {
  Row x, y, z, radius;
};

/// `leaves[i]` lies within lane i % 8 of `bounds[i / 8]`, and all of them within `root`.
struct BallTree {
  Ball root;
  int blocks;  // Of `bounds`.
  const Balls *bounds, *leaves;
};

/// Along the axes of the tool's frame. Lanes that are not used lie far away.
struct Boxes {
  Row centre[3], half[3];
};

struct Box {
  float centre[3], half[3];
};

struct Obstacle {
  Frame pose;
  bool cylinder;
  float half[3], wide_half[3];  // The gripper keeps clear of the second.
  float gripper_margin;
  unsigned links;  // A bit for each link that must be checked against it.
  bool for_load;
};

enum Cause { kSelf = -2, kPoints = -3 };  // From 0 on, a cause is an obstacle's index.

/// An arm, what it carries, and what is around it.
struct Cell {
  const Linkage* arm;
  const BallTree* links;  // The base first.
  const int (*pairs)[2];
  int pair_count;
  Frame tool;  // On the last link.
  const Boxes* gripper;
  int gripper_blocks;
  Box around_gripper, load;
  Ball gripper_ball, load_ball;
  bool loaded;
  const Obstacle* obstacles;
  int obstacle_count;
  const BallTree* clumps;  // Of a point cloud.
  int clump_count;
  float arm_margin, gripper_margin, load_margin;
  float slack;            // Added to the margins, and between parts of the arm that are far apart.
  float up[3], least_up;  // This direction of the tool must rise at least so much.
  /// Decides for a box of the gripper, or for the load (-1), where the kernel cannot.
  bool (*touches)(const void* owner, int box, int obstacle, const Frame& tool);
  const void* owner;
};

struct Placement {
  float position[3], xyzw[4];
};

struct Placements {
  Row position[3], xyzw[4];
};

/// Abdo's kernel density over the pose of one thing relative to another.
struct Density {
  const Placement* samples;
  int count;
  float bandwidth;
  float weight;  // Of each sample's kernel, which peaks at 1.
};

struct Kernels {
  const char* name;

  /// A bit for each of the `wanted` configurations that collides, and the cause of the last. With
  /// `any` it returns at the first.
  unsigned (*collide)(const Cell& cell, const Row* q, unsigned wanted, bool any, int& cause);

  /// Eight searches for a flange pose, each of which starts anew when it stalls. Returns the lane
  /// of `q` that is within 0.1 mm, or -1 once `steps` are used up.
  int (*descend)(const Linkage& arm, const Frame& goal, Row* q, int& steps, std::uint64_t& random);

  /// Adds the density of each pose relative to `other`, or if `swapped` of `other` relative to it.
  void (*add_density)(const Density& density, const Placement& other, bool swapped,
                      const Placements* poses, int blocks, Row* sums);
};

/// What every processor of this architecture can run.
const Kernels& Baseline();

/// The widest that this processor has, unless the variable PYCTRL_BASELINE is set.
const Kernels& Best();

}  // namespace pyctrl::simd
