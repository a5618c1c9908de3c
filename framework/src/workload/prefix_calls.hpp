#pragma once

#include <string>
#include <vector>

#include "workload/plan.hpp"
#include "workload/subject.hpp"

namespace jostle {

struct ThreadAction {
  std::uint32_t thread;
  Action action;
};

/// Spells out a prefix as calls of a subject's methods, all on its first object. The nth element
/// that is added has the key n and the value `first_value` + n - 1. Keys leave in that order too.
class PrefixCalls {
 public:
  /// Far from the values of plans, most of which are small.
  static constexpr std::uint32_t first_value = 1'000'001;
  static constexpr std::uint32_t longest = 400'000;

  explicit PrefixCalls(const Subject& subject);

  std::size_t adders() const { return adders_.size(); }
  bool can_remove() const { return remover_.has_value(); }
  /// Whether the subject has the methods for it, and no call of it has to wait.
  bool allows(const Prefix& prefix, std::size_t capacity) const;
  ThreadAction at(const Prefix& prefix, std::uint32_t index) const;
  std::uint32_t key_of(std::uint32_t element) const;
  /// "after 1,023 enq and 1,020 deq"
  std::string summary(const Prefix& prefix) const;
  /// Replaces the plan's prefix by its calls, with a barrier wherever the thread changes.
  void spell_out(Plan& plan) const;

 private:
  ThreadAction call_of(std::uint16_t method, std::uint32_t element) const;

  const Subject& subject_;
  std::vector<std::uint16_t> adders_;
  std::optional<std::uint16_t> remover_;
};

}  // namespace jostle
