#include "engines/fibers/watchers/stack_watch.hpp"

#include <algorithm>
#include <functional>
#include <utility>

#include "engines/fibers/code/live_state.hpp"

namespace jostle {

void StackWatch::forget_stacks() {
  for (Stack& stack : stacks_) stack.lent.clear(), stack.progress = UINT64_MAX;
}

bool StackWatch::touch(std::uintptr_t address) {
  const Contexts& contexts = scheduler_.contexts();
  const std::uint32_t owner = Contexts::owner_of(address);
  if (owner == scheduler_.current() || owner >= scheduler_.fibers().size()) return true;
  const std::span<char> memory = contexts.stack_of(owner);
  const auto is_on_it = [&](std::uintptr_t at) {
    return at - reinterpret_cast<std::uintptr_t>(memory.data()) < memory.size();
  };
  // It may have switched to a stack of the subject's own.
  if (!is_on_it(address) || !is_on_it(contexts.stack_pointer_of(owner))) return true;
  const Fiber& fiber = scheduler_.fibers()[owner];
  if (fiber.state == Fiber::State::finished || address < contexts.stack_pointer_of(owner))
    return false;
  if (!is_thorough_) return true;
  if (owner >= stacks_.size()) stacks_.resize(owner + 1);
  Stack& stack = stacks_[owner];
  const std::uint64_t progress = fiber.steps_in_call + (std::uint64_t{fiber.calls_finished} << 48) +
                                 (contexts.stack_pointer_of(owner) << 24);
  if (std::exchange(stack.progress, progress) != progress)
    stack.lowest = lowest_live_address(contexts.frame_of(owner), memory);
  const std::uintptr_t word = address & -sizeof address;
  const auto place = std::ranges::lower_bound(stack.lent, word, std::greater());
  if (place == stack.lent.end() || *place != word) stack.lent.insert(place, word);
  return address >= stack.lowest;
}

std::uintptr_t StackWatch::own_lowest() const {
  return with_own_frame([&](const CallFrame& frame) {
    return lowest_live_address(frame, scheduler_.contexts().own_stack());
  });
}

}  // namespace jostle
