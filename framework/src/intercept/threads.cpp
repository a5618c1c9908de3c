// Starting and ending threads, and what tells them apart.
#include "intercept/threads.hpp"

#include <pthread.h>
#include <sched.h>
#include <sys/sysinfo.h>
#include <threads.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstdlib>

#include "intercept/waitable.hpp"

namespace jostle {
namespace {

constinit std::array<std::atomic<void (*)(void*)>, PTHREAD_KEYS_MAX> key_destructors{};

int create_key(pthread_key_t* key, void (*destructor)(void*)) {
  if (const int error = JOSTLE_REAL(pthread_key_create)(key, destructor)) return error;
  key_destructors.at(*key) = destructor;
  if (Simulator* simulator = this_thread.simulator)
    simulator->note_handle({false, static_cast<int>(*key)}, true);
  return 0;
}

int delete_key(pthread_key_t key) {
  if (key < key_destructors.size()) key_destructors.at(key) = nullptr;
  if (Simulator* simulator = this_thread.simulator) {
    simulator->note_handle({false, static_cast<int>(key)}, false);
    simulator->forget_key(key);
  }
  return JOSTLE_REAL(pthread_key_delete)(key);
}

}  // namespace

void (*destructor_of_key(unsigned key))(void*) { return key_destructors.at(key); }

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

int pthread_key_create(pthread_key_t* key, void (*destructor)(void*)) noexcept {
  return create_key(key, destructor);
}
int pthread_key_delete(pthread_key_t key) noexcept { return delete_key(key); }

int pthread_setspecific(pthread_key_t key, const void* value) noexcept {
  JOSTLE_OFF_FIBERS(pthread_setspecific, key, value);
  if (key >= key_destructors.size()) return EINVAL;
  this_thread.simulator->set_thread_specific(key, value);
  return 0;
}

void* pthread_getspecific(pthread_key_t key) noexcept {
  JOSTLE_OFF_FIBERS(pthread_getspecific, key);
  return const_cast<void*>(this_thread.simulator->thread_specific(key));
}

int tss_create(tss_t* key, tss_dtor_t destructor) {
  return create_key(key, destructor) == 0 ? thrd_success : thrd_error;
}
void tss_delete(tss_t key) { delete_key(key); }
int tss_set(tss_t key, void* value) {
  return pthread_setspecific(key, value) == 0 ? thrd_success : thrd_error;
}
void* tss_get(tss_t key) { return pthread_getspecific(key); }

int pthread_create(pthread_t* thread, const pthread_attr_t* attributes, void* (*body)(void*),
                   void* argument) noexcept {
  JOSTLE_OFF_FIBERS(pthread_create, thread, attributes, body, argument);
  int state = PTHREAD_CREATE_JOINABLE;
  if (attributes != nullptr) pthread_attr_getdetachstate(attributes, &state);
  *thread = this_thread.simulator->start_thread(body, argument, state == PTHREAD_CREATE_DETACHED,
                                                JOSTLE_CALLER);
  return 0;
}

int pthread_join(pthread_t thread, void** result) {
  JOSTLE_OFF_FIBERS(pthread_join, thread, result);
  return this_thread.simulator->join_thread(thread, result, no_timeout, JOSTLE_CALLER);
}

int pthread_tryjoin_np(pthread_t thread, void** result) noexcept {
  JOSTLE_OFF_FIBERS(pthread_tryjoin_np, thread, result);
  return this_thread.simulator->join_thread(thread, result, Waitable::try_once, JOSTLE_CALLER);
}

int pthread_timedjoin_np(pthread_t thread, void** result, const timespec* until) {
  JOSTLE_OFF_FIBERS(pthread_timedjoin_np, thread, result, until);
  if (!is_valid_time(until)) return EINVAL;
  return this_thread.simulator->join_thread(thread, result, virtual_time_of(until), JOSTLE_CALLER);
}

int pthread_detach(pthread_t thread) noexcept {
  JOSTLE_OFF_FIBERS(pthread_detach, thread);
  return this_thread.simulator->detach_thread(thread);
}

void pthread_exit(void* result) {
  if (this_thread.simulator == nullptr) JOSTLE_REAL(pthread_exit)(result);
  this_thread.simulator->exit_thread(result);
  std::abort();
}

// As in glibc, the function of a C11 thread is called as if it returned a pointer.
int thrd_create(thrd_t* thread, thrd_start_t body, void* argument) {
  JOSTLE_OFF_FIBERS(thrd_create, thread, body, argument);
  const auto as_posix = reinterpret_cast<void* (*)(void*)>(reinterpret_cast<void (*)()>(body));
  *thread = this_thread.simulator->start_thread(as_posix, argument, false, JOSTLE_CALLER);
  return thrd_success;
}

int thrd_join(thrd_t thread, int* result) {
  JOSTLE_OFF_FIBERS(thrd_join, thread, result);
  void* word = nullptr;
  if (this_thread.simulator->join_thread(thread, &word, no_timeout, JOSTLE_CALLER) != 0)
    return thrd_error;
  if (result != nullptr) *result = static_cast<int>(reinterpret_cast<std::intptr_t>(word));
  return thrd_success;
}

int thrd_detach(thrd_t thread) { return pthread_detach(thread) == 0 ? thrd_success : thrd_error; }
void thrd_exit(int result) { pthread_exit(reinterpret_cast<void*>(std::intptr_t{result})); }

// cmake/redirects.txt sends the instrumented copy to these.
int real_thread_atexit(void (*)(void*), void*, void*) asm("__cxa_thread_atexit");

int jostle_cxa_thread_atexit(void (*destructor)(void*), void* object, void* module) {
  if (this_thread.simulator == nullptr) return real_thread_atexit(destructor, object, module);
  this_thread.simulator->at_thread_exit(destructor, object);
  return 0;
}

void jostle_exit(int status) {
  if (Simulator* simulator = this_thread.simulator) simulator->exit_process(status, JOSTLE_CALLER);
  std::exit(status);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace jostle
