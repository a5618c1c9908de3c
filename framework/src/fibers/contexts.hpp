#pragma once

#include <boost/context/detail/fcontext.hpp>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "fibers/stand_ins.hpp"

namespace jostle {

/// The stacks and registers of the fibers, and what else a real thread would have to itself.
class Contexts {
 public:
  /// The context that made this object.
  static constexpr std::size_t home = SIZE_MAX;
  /// As much as a real thread has.
  static constexpr std::size_t stack_bytes = std::size_t{8} << 20;

  /// A fiber starts in `body`, which never returns. `prepare` runs once in each stand-in thread.
  Contexts(std::function<void(std::size_t)> body, std::function<void()> prepare);
  Contexts(const Contexts&) = delete;
  Contexts& operator=(const Contexts&) = delete;
  ~Contexts();

  void provide(std::size_t fibers);
  /// Forgets what the fibers were doing, without unwinding them.
  void restart();
  /// Gives the fibers thread-local storage that nothing has used, if they have their own.
  void renew_storage(bool run_destructors);
  /// From now on each fiber has its own thread-local storage, which makes switches slower.
  void separate_storage();
  bool has_separate_storage() const { return separate_; }

  void switch_to(std::size_t target);

  bool is_on_own_stack(std::uintptr_t address) const {
    return address - current_->low < stack_bytes;
  }
  bool is_in_guard(std::uintptr_t address) const {
    return current_->low - address - 1 < guard_bytes;
  }
  std::uintptr_t stack_top() const { return current_->low + stack_bytes; }

 private:
  static constexpr std::size_t guard_bytes = std::size_t{1} << 20;

  /// The Itanium C++ ABI's __cxa_eh_globals.
  struct Exceptions {
    void* caught = nullptr;
    unsigned uncaught = 0;
  };

  struct Context {
    boost::context::detail::fcontext_t registers = nullptr;
    std::size_t index = home;
    std::uintptr_t low = 0;
    Exceptions exceptions = {};
    int error_number = 0;
  };

  static void enter(boost::context::detail::transfer_t transfer);
  static void start(Context& context);

  std::function<void(std::size_t)> body_;
  StandIns stand_ins_;
  Context home_;
  std::vector<std::unique_ptr<Context>> fibers_;
  Context* current_ = &home_;
  Context* previous_ = &home_;
  bool separate_ = subject_may_have_thread_locals();
  void* home_pointer_ = thread_pointer();
  Exceptions* exceptions_;
  int* error_number_;
};

}  // namespace jostle
