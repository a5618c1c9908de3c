#pragma once

#include <pthread.h>

#include <array>
#include <vector>

#include "engines/fibers/primitives/steps.hpp"

namespace jostle {

/// The names, the stacks and the CPU time of threads, as the subject sets them and asks for them.
/// Each function is for the running fiber, and an int is 0 or an error number.
class ThreadTraits {
 public:
  explicit ThreadTraits(Steps& steps) : steps_(steps) {}

  void begin_round() { traits_.clear(); }
  /// Whether a thread may be started with these, which may be null.
  int check(const pthread_attr_t* attributes) const;
  void start(std::uint32_t child, const pthread_attr_t* attributes);
  /// All but whether it is detached.
  void describe(std::uint32_t thread, pthread_attr_t* attributes);
  int set_name(std::uint32_t thread, const char* name);
  int get_name(std::uint32_t thread, char* name, std::size_t room);

  /// It only counts its readings, which a replay repeats, and so a sleep adds nothing to it.
  enum class Of : bool { thread, process };
  VirtualTime read_cpu_time(Of whom);

 private:
  struct Traits {
    /// Empty for that of the process.
    std::array<char, 16> name{};
    /// 0 where it asked for none.
    std::size_t stack_bytes = 0;
    bool has_own_stack = false;
    VirtualTime cpu_time_at_start = 0;
  };

  Traits& of(std::uint32_t thread) {
    if (thread >= traits_.size()) traits_.resize(thread + 1);
    return traits_[thread];
  }

  Steps& steps_;
  std::vector<Traits> traits_;
  VirtualTime cpu_time_ = 0;
};

}  // namespace jostle
