// Starting and ending, and what tells threads apart.
#include <pthread.h>
#include <sched.h>
#include <sys/sysinfo.h>
#include <threads.h>
#include <unistd.h>

#include <cstdlib>

#include "intercept/real_functions.hpp"

namespace jostle {

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {
pid_t gettid() noexcept {
  JOSTLE_OFF_FIBERS(gettid);
  return getpid() + static_cast<pid_t>(this_thread.simulator->thread());
}

int sched_getcpu() noexcept {
  JOSTLE_OFF_FIBERS(sched_getcpu);
  static const int cpus = get_nprocs_conf();
  return static_cast<int>(this_thread.simulator->thread()) % cpus;
}

int pthread_setspecific(pthread_key_t key, const void* value) noexcept {
  if (Simulator* simulator = this_thread.simulator) simulator->set_thread_specific(key, value);
  return JOSTLE_REAL(pthread_setspecific)(key, value);
}

int tss_set(tss_t key, void* value) {
  if (Simulator* simulator = this_thread.simulator) simulator->set_thread_specific(key, value);
  return JOSTLE_REAL(tss_set)(key, value);
}

int pthread_create(pthread_t* thread, const pthread_attr_t* attributes, void* (*body)(void*),
                   void* argument) noexcept {
  JOSTLE_OFF_FIBERS(pthread_create, thread, attributes, body, argument);
  this_thread.simulator->give_up("starts threads of its own");
  std::abort();
}

int thrd_create(thrd_t* thread, thrd_start_t body, void* argument) {
  JOSTLE_OFF_FIBERS(thrd_create, thread, body, argument);
  this_thread.simulator->give_up("starts threads of its own");
  std::abort();
}

// cmake/redirects.txt sends the instrumented copy here when it exits.
void jostle_exit(int status) {
  if (Simulator* simulator = this_thread.simulator)
    simulator->crash("a call of exit", JOSTLE_CALLER);
  std::exit(status);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace jostle
