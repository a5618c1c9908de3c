#include "engines/fibers/primitives/thread_traits.hpp"

#include <sys/prctl.h>

#include <cerrno>
#include <cstring>

#include "engines/common/real_functions.hpp"
#include "engines/common/this_thread.hpp"
#include "engines/fibers/primitives/clock.hpp"

namespace jostle {

int ThreadTraits::check(const pthread_attr_t* attributes) const {
  int inherits = PTHREAD_INHERIT_SCHED;
  int policy = SCHED_OTHER;
  if (attributes != nullptr)
    pthread_attr_getinheritsched(attributes, &inherits),
        pthread_attr_getschedpolicy(attributes, &policy);
  if (inherits == PTHREAD_INHERIT_SCHED || policy == SCHED_OTHER) return 0;
  // Whether the process may use that policy shows only by trying.
  steps_.scheduler.contexts().prepare_for_library();
  int error = 0;
  {
    const OutsideSubject outside;
    sched_param priority{};
    pthread_attr_getschedparam(attributes, &priority);
    pthread_attr_t same;
    pthread_attr_init(&same);
    pthread_attr_setinheritsched(&same, inherits);
    pthread_attr_setschedpolicy(&same, policy);
    pthread_attr_setschedparam(&same, &priority);
    pthread_t trial{};
    error = pthread_create(
        &trial, &same, [](void* none) { return none; }, nullptr);
    if (error == 0) pthread_join(trial, nullptr);
    pthread_attr_destroy(&same);
  }
  if (error == 0) steps_.give_up("starts a thread with a real-time priority");
  return error;
}

void ThreadTraits::start(std::uint32_t child, const pthread_attr_t* attributes) {
  if (attributes == nullptr && traits_.empty() && cpu_time_ == 0) return;
  Traits traits{.name = of(steps_.thread()).name, .cpu_time_at_start = cpu_time_};
  if (attributes != nullptr) {
    char* low = nullptr;
    std::size_t given = 0;
    pthread_attr_getstack(attributes, reinterpret_cast<void**>(&low), &given);
    // glibc keeps the upper end, which is null unless the subject has given it.
    traits.has_own_stack = reinterpret_cast<std::uintptr_t>(low) + given != 0;
    traits.stack_bytes = given;
  }
  of(child) = traits;
  if (!steps_.scheduler.contexts().grow_stack(child, traits.stack_bytes))
    steps_.give_up("starts a thread with a stack of more than 255 MiB");
}

void ThreadTraits::describe(std::uint32_t thread, pthread_attr_t* attributes) {
  const Traits traits = of(thread);
  if (traits.has_own_stack) steps_.give_up("asks for a stack that it gave to a thread");
  std::span<char> stack = steps_.scheduler.contexts().stack_of(thread);
  if (traits.stack_bytes != 0) stack = stack.last(traits.stack_bytes);
  pthread_attr_init(attributes);
  pthread_attr_setstack(attributes, stack.data(), stack.size());
}

VirtualTime ThreadTraits::read_cpu_time(Of whom) {
  constexpr VirtualTime of_a_reading = 10'000;
  cpu_time_ += of_a_reading;
  // A loop that watches it takes time, and is no spin.
  read_counter(steps_);
  return cpu_time_ - (whom == Of::thread ? of(steps_.thread()).cpu_time_at_start : 0);
}

int ThreadTraits::set_name(std::uint32_t thread, const char* name) {
  auto& own = of(thread).name;
  if (std::strlen(name) >= own.size()) return ERANGE;
  std::memcpy(own.data(), name, std::strlen(name) + 1);
  return 0;
}

int ThreadTraits::get_name(std::uint32_t thread, char* name, std::size_t room) {
  auto own = of(thread).name;
  if (room < own.size()) return ERANGE;
  if (own[0] == 0) prctl(PR_GET_NAME, own.data());
  std::ranges::copy(own, name);
  return 0;
}

}  // namespace jostle
