#pragma once

#include <cstdint>
#include <vector>

#include "engines/fibers/scheduling/scheduler.hpp"

namespace jostle {

/// Watches how threads use each other's stacks, whose frames end with no event.
class StackWatch {
 public:
  explicit StackWatch(const Scheduler& scheduler) : scheduler_(scheduler) {}

  /// Without that, it sees only frames that are dead by far, and none that dies after its use.
  void begin_round(bool is_thorough) {
    if (is_thorough || is_thorough_) [[unlikely]]
      forget_stacks();
    is_thorough_ = is_thorough;
  }
  /// For an address on a stack. False if the running fiber uses a frame that has ended.
  bool touch(std::uintptr_t address);
  /// Gives `visit` each word of the running fiber's that another has used, once its frame has
  /// ended.
  template <class Visit>
  void end_frames(const Visit& visit) {
    const std::uint32_t thread = scheduler_.current();
    if (thread >= stacks_.size() || stacks_[thread].lent.empty()) return;
    std::vector<std::uintptr_t>& lent = stacks_[thread].lent;
    for (const std::uintptr_t lowest = own_lowest(); !lent.empty() && lent.back() < lowest;
         lent.pop_back())
      visit(lent.back());
  }

 private:
  struct Stack {
    /// The words that others have used, the lowest last.
    std::vector<std::uintptr_t> lent;
    /// Its lowest live address, and how far its thread had got when that was found.
    std::uintptr_t lowest = 0;
    std::uint64_t progress = UINT64_MAX;
  };

  void forget_stacks();
  std::uintptr_t own_lowest() const;

  const Scheduler& scheduler_;
  bool is_thorough_ = false;
  std::vector<Stack> stacks_;
};

}  // namespace jostle
