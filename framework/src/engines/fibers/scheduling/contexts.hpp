#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "engines/fibers/code/call_frames.hpp"
#include "engines/fibers/scheduling/storage_thread.hpp"
#include "engines/fibers/scheduling/thread_pointer.hpp"

/// Saves the registers that outlast a call, and goes on with those on the other stack.
extern "C" void jostle_switch_stack(void** saved, void* other);

namespace jostle {

/// The stacks and registers of the fibers, and what else a real thread would have to itself.
class Contexts {
 public:
  /// As much as a real thread has.
  static constexpr std::size_t stack_bytes = std::size_t{8} << 20;

  /// What the fibers run.
  struct Program {
    /// Gets the fiber's number, and never returns.
    std::function<void(std::size_t)> body;
    /// Gets their calls of the C library. If it is null, those are the real ones.
    Simulator* simulator = nullptr;
  };

  explicit Contexts(Program program) : program_(std::move(program)) {}
  Contexts(const Contexts&) = delete;
  Contexts& operator=(const Contexts&) = delete;
  ~Contexts();

  void provide(std::size_t fibers) {
    while (fibers_.size() < fibers) add_fiber();
  }
  /// Forgets what the fibers were doing, without unwinding them.
  void restart();
  /// At home: what a fiber has on its stack, with its registers.
  std::span<const void* const> words_on_stack(std::size_t fiber) const;
  /// Of one that is not running: the frame that has switched away from it.
  CallFrame frame_of(std::size_t fiber) const;
  std::uintptr_t stack_pointer_of(std::size_t fiber) const {
    return reinterpret_cast<std::uintptr_t>(fibers_[fiber]->stack_pointer);
  }
  /// Staggered, so that the tops of the stacks do not compete for the same cache sets.
  std::uintptr_t top_of(std::size_t fiber) const {
    constexpr std::size_t stagger = 1088;
    return fibers_[fiber]->low + stack_bytes - fiber % 8 * stagger;
  }
  /// For an address that `is_on_a_stack`.
  static std::uint32_t owner_of(std::uintptr_t address) {
    return static_cast<std::uint32_t>((address - first_stack) / bytes_between_stacks);
  }
  /// All of it, used or not.
  std::span<char> stack_of(std::size_t fiber) const { return fibers_[fiber]->stack(); }
  /// False if there is no room for so much.
  bool grow_stack(std::size_t fiber, std::size_t bytes);
  /// In a process that was forked after the first fiber was made, and lacks its storage thread.
  void adopt_thread_id() { threads_[0].adopt_id(); }
  std::size_t fibers() const { return fibers_.size(); }
  const StorageThread& storage_of(std::size_t fiber) const { return threads_[fiber]; }

  [[gnu::always_inline]] void switch_to(std::size_t fiber) { switch_to(*fibers_[fiber]); }
  /// To the thread that made this object.
  [[gnu::always_inline]] void go_home() { switch_to(home_); }

  // Of the running fiber.
  /// Comes before code that may use the C library's state of the thread, such as errno.
  void prepare_for_library(LibraryCall call = {}) {
    pointers_.prepare_for_library(current_->storage, call);
  }
  bool is_in_library() const { return current_->storage.call.may_be_running(); }
  bool needs_to_know_of_library_calls() const { return !pointers_.sets_register(); }
  /// It misses what a stack has grown by.
  bool is_on_own_stack(std::uintptr_t address) const {
    return address - current_low_ < stack_bytes;
  }
  bool is_on_a_stack(std::uintptr_t address) const {
    return address - first_stack < fibers_.size() * bytes_between_stacks;
  }
  bool is_in_guard(std::uintptr_t address) const {
    return current_low_ != 0 && current_low_ - current_->growth - address - 1 < guard_bytes;
  }
  /// Be it the subject's thread-locals or a library's. They lie below the thread pointer on x86-64,
  /// and above it on AArch64.
  bool is_in_own_storage(std::uintptr_t address) const {
    return address - reinterpret_cast<std::uintptr_t>(current_->storage.head) + storage_bytes_ <
           2 * storage_bytes_;
  }
  std::span<char> own_stack() const { return current_->stack(); }
  /// It is about to go on for good on the process's own stack, which ends there.
  void adopt_stack(std::uintptr_t top) { current_low_ = current_->low = top - stack_bytes; }

 private:
  /// More than any frame but a huge one skips.
  static constexpr std::size_t guard_bytes = std::size_t{1} << 20;
  /// Room for the largest that a thread may ask for.
  static constexpr std::size_t bytes_between_stacks = std::size_t{256} << 20;
  /// A fixed address, so that the stacks are side by side, and the same in a replay.
  static constexpr std::uintptr_t first_stack = std::uintptr_t{7} << 43;

  struct Context {
    ThreadPointerSwitch::Storage storage;
    std::uintptr_t low = 0;
    void* stack_pointer = nullptr;
    /// How far its stack goes on below `low`.
    std::size_t growth = 0;

    std::span<char> stack() const {
      return {reinterpret_cast<char*>(low - growth), growth + stack_bytes};
    }
  };

  [[gnu::always_inline]] void switch_to(Context& next) {
    Context& previous = *std::exchange(current_, &next);
    current_low_ = next.low;
    pointers_.switch_to(previous.storage, next.storage);
    jostle_switch_stack(&previous.stack_pointer, next.stack_pointer);
  }
  static std::size_t static_storage_bytes();
  void add_fiber();
  void start(std::size_t fiber);

  /// A copy, which each plain access needs.
  std::uintptr_t current_low_ = 0;
  Context home_{ThreadPointerSwitch::Storage()};
  Context* current_ = &home_;
  ThreadPointerSwitch pointers_{home_.storage};
  std::vector<std::unique_ptr<Context>> fibers_;
  std::vector<StorageThread> threads_;
  std::size_t storage_bytes_ = static_storage_bytes();
  Program program_;
};

/// While this lives, its fiber counts as being in a call of a library.
class LibraryScope {
 public:
  explicit LibraryScope(Contexts& contexts) { contexts.prepare_for_library({&slot_, slot_}); }
  LibraryScope(const LibraryScope&) = delete;
  LibraryScope& operator=(const LibraryScope&) = delete;
  ~LibraryScope() { const_cast<const void* volatile&>(slot_) = nullptr; }

 private:
  const void* slot_ = this;
};

}  // namespace jostle
