#include "search/abilities.hpp"

#include <algorithm>

#include "search/feasibility.hpp"

namespace pyctrl {
namespace {

constexpr int kMostFailures = 12;  // Of one body.
constexpr double kOutOfReach_m = 0.03;

bool SameGoal(const Failure& failure, const Stance& goal) {
  const bool far = failure.check.verdict == Verdict::kPlaceOutOfReach;
  return SamePlace(goal, failure.move.goal, far ? kOutOfReach_m : kSamePlace_m);
}

}  // namespace

bool Failure::AtPick() const {
  return check.verdict == Verdict::kTooWide || check.verdict == Verdict::kPickOutOfReach ||
         check.verdict == Verdict::kPickBlocked;
}

Abilities::Abilities(const Problem& problem, const Robot* robot)
    : problem_(problem), robot_(robot), picks_(problem.size()), grasps_(problem.size()) {}

Abilities::Reach Abilities::Reaches(int body, const Stance& stance) {
  const Chain& chain = robot_->chain;
  auto& grasps = grasps_[body];
  if (!grasps)
    grasps = Grasps(robot_->gripper, problem_.bodies[body], PoseOf(problem_.start[body]));
  const Pose object = problem_.T_base_table * PoseOf(stance);
  const Pose T_tool_flange = robot_->gripper.T_flange_tool.inverse();
  const double span_m = chain.Span(0, chain.size(), chain.T_last_flange().translation().norm());
  Random random(0);
  for (const bool upright : {true, false}) {
    const Grasp* last = nullptr;
    for (const Grasp& grasp : *grasps) {
      const Pose tool = object * grasp.T_object_tool, flange = tool * T_tool_flange;
      if (tool(2, 2) > 0.1 || (tool(2, 2) < -0.99) != upright ||
          (last && last->T_object_tool.isApprox(grasp.T_object_tool)) ||
          (flange.translation() - chain.joint(0).T_parent_joint.translation()).norm() > span_m) {
        continue;
      }
      last = &grasp;
      if (chain.closed_form() ? chain.closed_form()->Solve(flange).count > 0
                              : chain.Inverse(flange, robot_->home, 2, random).has_value()) {
        return upright ? Reach::kUpright : Reach::kTilted;
      }
    }
  }
  return Reach::kNone;
}

const Check& Abilities::Pick(int body) {
  Check& check = picks_[body];
  if (check.verdict != Verdict::kUnchecked) return check;
  check.verdict = problem_.bodies[body].movable ? Verdict::kFeasible : Verdict::kFixed;
  if (robot_ && check.ok() && Reaches(body, problem_.start[body]) == Reach::kNone) {
    check.verdict = grasps_[body]->empty() ? Verdict::kTooWide : Verdict::kPickOutOfReach;
  }
  return check;
}

bool Abilities::AllFixed(const std::vector<int>& bodies) const {
  return std::none_of(bodies.begin(), bodies.end(),
                      [&](int body) { return problem_.bodies[body].movable; });
}

Check Abilities::Place(int body, const Stance& goal, double& doubt) {
  if (!robot_ || !Pick(body).ok()) return {Verdict::kFeasible};
  const Reach reach = Reaches(body, goal);
  if (reach == Reach::kNone) return {Verdict::kPlaceOutOfReach};
  doubt += reach == Reach::kTilted ? 0.6 : 0.0;
  for (const Failure& failure : failures_) {
    if (failure.move.object != body || failure.AtPick()) continue;
    const bool far = failure.check.verdict == Verdict::kPlaceOutOfReach;
    if (far && failure.strained && reach == Reach::kTilted) return failure.check;
    if (!SameGoal(failure, goal)) continue;
    if (AllFixed(failure.check.blockers)) return failure.check;
    doubt += 0.4;
  }
  return {Verdict::kFeasible};
}

Check Abilities::Recall(const State& state, const Move& move) const {
  for (const Failure& failure : failures_) {
    if (failure.move.object != move.object) continue;
    const auto unmoved = [&](int body) {
      return SamePlace(state[body], failure.state[body], kSamePlace_m);
    };
    const std::vector<int>& blockers = failure.check.blockers;
    if ((failure.AtPick() || SameGoal(failure, move.goal)) &&
        (failure.check.verdict == Verdict::kPlaceOutOfReach || unmoved(move.object)) &&
        std::all_of(blockers.begin(), blockers.end(), unmoved)) {
      return failure.check;
    }
  }
  return {Verdict::kFeasible};
}

void Abilities::Learn(Failure failure, bool finally) {
  const int body = failure.move.object;
  Check& check = failure.check;
  const Stance& where = failure.AtPick() ? failure.state[body] : failure.move.goal;
  failure.strained = Reaches(body, where) != Reach::kUpright;
  if (failure.strained && check.blockers.empty() && !check.by_points) {
    check.verdict = failure.AtPick() ? Verdict::kPickOutOfReach : Verdict::kPlaceOutOfReach;
  }
  const auto own = [&](const Failure& other) { return other.move.object == body; };
  const bool at_start = SamePlace(failure.state[body], problem_.start[body], kSamePlace_m);
  if (failure.AtPick() && at_start && AllFixed(check.blockers)) {
    picks_[body] = check;
  } else if (finally || std::count_if(failures_.begin(), failures_.end(), own) >= kMostFailures) {
    const auto first = std::find_if(failures_.begin(), failures_.end(), own);
    picks_[body] = first == failures_.end() ? check : first->check;
  }
  failures_.push_back(std::move(failure));
}

}  // namespace pyctrl
