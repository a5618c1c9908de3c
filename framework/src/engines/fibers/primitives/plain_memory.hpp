#pragma once

#include <span>
#include "engines/fibers/primitives/steps.hpp"

namespace jostle {

/// Plain and volatile accesses, and the subject's use of the heap.
class PlainMemory {
 public:
  explicit PlainMemory(Steps& steps) : steps_(steps) {}

  /// Only accesses in here are steps, may race or are traced, in place of all.
  void narrow_to(const void* first, std::size_t bytes) {
    first_ = reinterpret_cast<std::uintptr_t>(first), bytes_ = bytes;
  }

  template <StepKind Kind>
  [[gnu::always_inline]] void access(Steps& steps, const void* address, std::size_t bytes,
                                     const void* pc) {
    const auto number = reinterpret_cast<std::uintptr_t>(address);
    Scheduler& scheduler = steps.scheduler;
    ++steps.scheduler.activity;
    if (scheduler.contexts().is_on_own_stack(number)) {
      // Another thread may have been given its address.
      if (steps.may_race()) [[unlikely]]
        watch(Kind, address, bytes, pc);
      return;
    }
    if (Kind == StepKind::plain_write) scheduler.note_plain_write();
    if (scheduler.spins().note_plain_access(cost_of(Kind)) || steps.watches_plain_accesses() ||
        !steps.heap.is_plainly_live(number, bytes)) [[unlikely]]
      access_slowly(Kind, address, bytes, pc);
  }
  void access_volatile(const PlainAccess& access);

  /// Null if there is no memory.
  void* allocate(std::size_t bytes, std::size_t alignment, const void* pc);
  /// For a block of `allocate`.
  void deallocate(void* block, const void* pc);
  /// Other memory has gone back to its allocator, which orders its next use after its last.
  void forget(const void* address, std::size_t bytes);

 private:
  /// A volatile variable is what C gives a handler of a signal, and so that does not race.
  enum class Role : std::uint8_t { none, step, flag_of_handler };

  static constexpr std::int32_t cost_of(StepKind kind) {
    return kind == StepKind::plain_read ? SpinDetector::read_cost : 1;
  }
  bool covers(const PlainAccess& access) const { return access.number() - first_ < bytes_; }
  // These take the parts of a PlainAccess, which then stay in the hook's registers.
  void access_slowly(StepKind kind, const void* address, std::size_t bytes, const void* pc);
  void watch(StepKind kind, const void* address, std::size_t bytes, const void* pc);
  void take_step(const PlainAccess& access, Role role);
  void show(const PlainAccess& access, Role role);
  void show_allocation(std::span<char> block, const void* pc);
  bool is_racing(const PlainAccess& access) const;
  /// Gives the role that it has after all.
  Role look_closely(const PlainAccess& access, Role role);

  Steps& steps_;
  std::uintptr_t first_ = 0;
  std::size_t bytes_ = SIZE_MAX;
};

}  // namespace jostle
