#pragma once

// Which cases a clause covers, worked out once.

#include <map>
#include <memory>

#include "operators/cases.hpp"

namespace pyctrl::operators {

struct Rule {
  Clause clause;
  std::shared_ptr<const std::vector<uint32_t>> cover;  // Empty if the budget ran out.
};

class Covers {
 public:
  Covers(const Log& log, const Cases& cases, Budget& budget)
      : log_(log), cases_(cases), budget_(budget) {}

  /// `wider`, if given, covers all that the clause does.
  Rule Of(const Clause& clause, const Rule* wider = nullptr) {
    if (const auto found = known_.find(clause); found != known_.end()) {
      return {clause, found->second};
    }
    auto cover = std::make_shared<std::vector<uint32_t>>();
    const Matcher matcher(log_, cases_.head, clause, budget_);
    const size_t count = wider ? wider->cover->size() : cases_.all.size();
    for (size_t i = 0; i < count && !budget_.spent(); ++i) {
      const uint32_t index = wider ? (*wider->cover)[i] : i;
      const Case& one = cases_.all[index];
      if (matcher.Any(log_.steps[one.step], one.binding, [](const Binding&) { return true; })) {
        cover->push_back(index);
      }
    }
    if (budget_.spent()) return {clause, std::make_shared<std::vector<uint32_t>>()};
    if ((held_ += cover->size() + 64) > kMostHeld) known_.clear(), held_ = 0;
    cover->shrink_to_fit();
    return {clause, known_[clause] = cover};
  }

 private:
  static constexpr size_t kMostHeld = 1 << 23;

  const Log& log_;
  const Cases& cases_;
  Budget& budget_;
  std::map<Clause, std::shared_ptr<const std::vector<uint32_t>>> known_;
  size_t held_ = 0;
};

}  // namespace pyctrl::operators
