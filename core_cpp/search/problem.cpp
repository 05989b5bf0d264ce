#include "search/problem.hpp"

#include <algorithm>
#include <stdexcept>

namespace pyctrl {
namespace {

/// The scene's objects may differ in size, so each pile is stacked anew from its bottom.
std::vector<std::optional<Stance>> Restated(const std::vector<std::optional<Shown>>& example,
                                            const std::vector<Body>& bodies, const State& now) {
  std::vector<int> roles;
  for (size_t role = 1; role < example.size(); ++role) {
    if (example[role]) roles.push_back(role);
  }
  std::stable_sort(roles.begin(), roles.end(), [&](int a, int b) {
    return example[a]->stance.bottom_m < example[b]->stance.bottom_m;
  });
  std::vector<std::optional<Stance>> restated(example.size());
  restated[kTable] = Stance();  // Relations to the table are taken from its frame's origin.
  for (const int role : roles) {
    const Shown& shown = *example[role];
    Stance stance = now[role];
    if (shown.tracked == bodies[role].tracked) {
      stance = StanceOf(bodies[role], shown.pose);
    } else {  // Their axes are named apart.
      stance.xy = shown.stance.xy, stance.heading_rad = shown.stance.heading_rad;
    }
    stance.bottom_m = shown.stance.bottom_m;
    if (shown.support > 0 && restated[shown.support]) {
      const Stance& below = *restated[shown.support];
      stance.bottom_m =
          shown.inside ? below.bottom_m + bodies[shown.support].floor_m : below.top_m();
    }
    restated[role] = stance;
  }
  return restated;
}

}  // namespace

Problem::Problem(const Model& skill, std::vector<Body> scene, const std::vector<Pose>& poses,
                 std::vector<int> alike, const Pose& table)
    : model(skill),
      bodies(std::move(scene)),
      kinds(std::move(alike)),
      T_base_table(table),
      relations_of(size()),
      rank(size(), size()) {
  if (poses.size() != bodies.size() || kinds.size() != bodies.size() || model.examples.empty() ||
      model.examples[0].size() > bodies.size()) {
    throw std::invalid_argument("a pose and a kind for each body, and a body for each role needed");
  }
  const Pose T_table_base = T_base_table.inverse();
  for (int i = 0; i < size(); ++i) {
    start.push_back(StanceOf(bodies[i], T_table_base * poses[i]));
    for (Vector2d& corner : bodies[i].outline) {
      corner = (T_table_base * Vector3d(corner.x(), corner.y(), poses[i](2, 3))).head<2>();
    }
  }
  if (bodies[kTable].outline.empty()) bodies[kTable].outline = Footprint(start[kTable]);
  for (const auto& example : model.examples) examples.push_back(Restated(example, bodies, start));
  for (size_t i = 0; i < model.relations.size(); ++i) {
    relations_of.at(model.relations[i].object).push_back(i);
    relations_of.at(model.relations[i].reference).push_back(i);
  }
  for (size_t i = 0; i < model.order.size(); ++i) rank.at(model.order[i]) = i;
}

std::vector<Pose> Problem::InBaseFrame(const State& state) const {
  std::vector<Pose> poses;
  for (const Stance& stance : state) poses.push_back(T_base_table * PoseOf(stance));
  return poses;
}

}  // namespace pyctrl
