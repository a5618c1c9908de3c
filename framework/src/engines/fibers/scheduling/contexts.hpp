#pragma once

#include <boost/context/detail/fcontext.hpp>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "engines/fibers/scheduling/storage_threads.hpp"

namespace jostle {

/// The stacks and registers of the fibers, and what else a real thread would have to itself.
class Contexts {
 public:
  /// The context that made this object.
  static constexpr std::size_t home = SIZE_MAX;
  /// As much as a real thread has.
  static constexpr std::size_t stack_bytes = std::size_t{8} << 20;

  /// A fiber starts in `body`, which never returns. `prepare` runs once in each storage thread.
  Contexts(std::function<void(std::size_t)> body, std::function<void()> prepare);
  Contexts(const Contexts&) = delete;
  Contexts& operator=(const Contexts&) = delete;
  ~Contexts();

  void provide(std::size_t fibers);
  /// Forgets what the fibers were doing, without unwinding them.
  void restart();
  void* thread_pointer_of(std::size_t fiber) const { return storage_threads_.pointer(fiber); }
  /// What pthread_self gives it.
  pthread_t handle_of(std::size_t fiber) const { return storage_threads_.handle(fiber); }

  void switch_to(std::size_t target);

  bool is_on_own_stack(std::uintptr_t address) const {
    return address - current_low_ < stack_bytes;
  }
  bool is_on_a_stack(std::uintptr_t address) const {
    return address - first_stack < fibers_.size() * (guard_bytes + stack_bytes);
  }
  bool is_in_guard(std::uintptr_t address) const {
    return current_->low - address - 1 < guard_bytes;
  }
  std::uintptr_t stack_top() const { return current_->low + stack_bytes; }

 private:
  static constexpr std::size_t guard_bytes = std::size_t{1} << 20;

  /// A fixed address, so that the stacks are side by side, and the same in a replay.
  static constexpr std::uintptr_t first_stack = std::uintptr_t{7} << 43;

  struct Context {
    boost::context::detail::fcontext_t registers = nullptr;
    std::size_t index = home;
    std::uintptr_t low = 0;
  };

  static void enter(boost::context::detail::transfer_t transfer);
  void start(Context& context);

  std::function<void(std::size_t)> body_;
  StorageThreads storage_threads_;
  Context home_;
  std::vector<std::unique_ptr<Context>> fibers_;
  Context* current_ = &home_;
  /// A copy, which each plain access needs.
  std::uintptr_t current_low_ = 0;
  Context* previous_ = &home_;
  void* home_pointer_ = thread_pointer();
};

}  // namespace jostle
