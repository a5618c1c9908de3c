// Starting and ending threads, what tells them apart, and `syscall`, by which they use futexes.

#include <pthread.h>
#include <sched.h>
#include <sys/sysinfo.h>
#include <threads.h>
#include <unistd.h>

#include <climits>
#include <cstdarg>
#include <cstdlib>

#include <sys/stat.h>
#include <sys/syscall.h>
#include "intercept/cancellation.hpp"
#include "intercept/descriptor_calls.hpp"
#include "intercept/signals.hpp"
#include "intercept/stand_in.hpp"

namespace jostle {
namespace {

[[gnu::always_inline]] inline int create_key(pthread_key_t* key, void (*destructor)(void*)) {
  if (const int error = JOSTLE_REAL(pthread_key_create)(key, destructor)) return error;
  ThreadLocals::set_destructor_of(*key, destructor);
  // Precompiled code keeps its keys where no round's end takes them back.
  if (Simulator* simulator = this_thread.simulator;
      simulator != nullptr && is_subject_code(JOSTLE_CALLER))
    simulator->threads.locals.add_key(*key);
  return 0;
}

int delete_key(pthread_key_t key) {
  ThreadLocals::set_destructor_of(key, nullptr);
  if (Simulator* simulator = this_thread.simulator) simulator->threads.locals.remove_key(key);
  return JOSTLE_REAL(pthread_key_delete)(key);
}

Threads& threads() { return this_thread.simulator->threads; }
std::uint32_t running() { return this_thread.simulator->steps.thread(); }

int start_thread(pthread_t* thread, const pthread_attr_t* attributes, Threads::Body body,
                 void* argument, const void* pc) {
  Simulator& simulator = *this_thread.simulator;
  if (const int error = simulator.traits.check(attributes)) return error;
  int state = PTHREAD_CREATE_JOINABLE;
  sigset_t mask;
  const bool has_mask = attributes != nullptr && pthread_attr_getsigmask_np(attributes, &mask) == 0;
  if (attributes != nullptr) pthread_attr_getdetachstate(attributes, &state);
  simulator.foreign.note_start(pc);
  *thread = threads().start(body, argument, pc);
  // It takes its first step after this thread's next.
  const std::uint32_t child = threads().number_of(*thread);
  simulator.traits.start(child, attributes);
  simulator.signals.start(child, has_mask ? &mask : nullptr);
  simulator.cancellation.forget(child);
  return state == PTHREAD_CREATE_DETACHED ? threads().detach(*thread) : 0;
}

[[gnu::always_inline]] inline int join_thread(pthread_t thread, void** result,
                                              const timespec* until = nullptr) {
  if (!is_valid_time(until)) return EINVAL;
  return JOSTLE_CANCELLATION_POINT(
      threads().join(thread, result, virtual_time_of(until), JOSTLE_CALLER));
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {
pid_t gettid() noexcept {
  JOSTLE_OFF_FIBERS(gettid);
  this_thread.simulator->steps.note_identity();
  return this_thread.simulator->steps.scheduler.contexts().storage_of(running()).id();
}

int sched_getcpu() noexcept {
  JOSTLE_OFF_FIBERS(sched_getcpu);
  this_thread.simulator->steps.note_identity();
  static const int cpus = get_nprocs_conf();
  return static_cast<int>(running()) % cpus;
}

int pthread_key_create(pthread_key_t* key, void (*destructor)(void*)) noexcept {
  return create_key(key, destructor);
}
int pthread_key_delete(pthread_key_t key) noexcept { return delete_key(key); }

int pthread_setspecific(pthread_key_t key, const void* value) noexcept {
  JOSTLE_OFF_FIBERS(pthread_setspecific, key, value);
  if (key >= PTHREAD_KEYS_MAX) return EINVAL;
  this_thread.simulator->steps.scheduler.note_effect();
  threads().locals.set_specific(running(), key, value);
  return 0;
}

void* pthread_getspecific(pthread_key_t key) noexcept {
  JOSTLE_OFF_FIBERS(pthread_getspecific, key);
  return const_cast<void*>(threads().locals.specific(running(), key));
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
  if (this_thread.simulator == nullptr && Heap::instance().serves_statics() &&
      outermost_subject_frame(JOSTLE_CALLER) != nullptr)
    Threads::were_started_by_statics = true;
  JOSTLE_OFF_FIBERS(pthread_create, thread, attributes, body, argument);
  return start_thread(thread, attributes, body, argument, JOSTLE_CALLER);
}

int pthread_join(pthread_t thread, void** result) {
  JOSTLE_OFF_FIBERS(pthread_join, thread, result);
  return join_thread(thread, result);
}

int pthread_tryjoin_np(pthread_t thread, void** result) noexcept {
  JOSTLE_OFF_FIBERS(pthread_tryjoin_np, thread, result);
  return threads().join(thread, result, try_once, JOSTLE_CALLER);
}

int pthread_timedjoin_np(pthread_t thread, void** result, const timespec* until) {
  JOSTLE_OFF_FIBERS(pthread_timedjoin_np, thread, result, until);
  return join_thread(thread, result, until);
}

int pthread_clockjoin_np(pthread_t thread, void** result, clockid_t clock, const timespec* until) {
  JOSTLE_OFF_FIBERS(pthread_clockjoin_np, thread, result, clock, until);
  return is_waiting_clock(clock) ? join_thread(thread, result, until) : EINVAL;
}

int pthread_detach(pthread_t thread) noexcept {
  JOSTLE_OFF_FIBERS(pthread_detach, thread);
  return threads().detach(thread);
}

int pthread_getattr_np(pthread_t thread, pthread_attr_t* attributes) noexcept {
  JOSTLE_OFF_FIBERS(pthread_getattr_np, thread, attributes);
  const std::uint32_t number = threads().number_of(thread);
  this_thread.simulator->traits.describe(number, attributes);
  return pthread_attr_setdetachstate(attributes, threads().is_detached(number)
                                                     ? PTHREAD_CREATE_DETACHED
                                                     : PTHREAD_CREATE_JOINABLE);
}

int pthread_setname_np(pthread_t thread, const char* name) noexcept {
  JOSTLE_OFF_FIBERS(pthread_setname_np, thread, name);
  return this_thread.simulator->traits.set_name(threads().number_of(thread), name);
}

int pthread_getname_np(pthread_t thread, char* name, std::size_t room) noexcept {
  JOSTLE_OFF_FIBERS(pthread_getname_np, thread, name, room);
  return this_thread.simulator->traits.get_name(threads().number_of(thread), name, room);
}

// As in glibc, the function of a C11 thread is called as if it returned a pointer.
int thrd_create(thrd_t* thread, thrd_start_t body, void* argument) {
  JOSTLE_OFF_FIBERS(thrd_create, thread, body, argument);
  const auto as_posix = reinterpret_cast<void* (*)(void*)>(reinterpret_cast<void (*)()>(body));
  start_thread(thread, nullptr, as_posix, argument, JOSTLE_CALLER);
  return thrd_success;
}

int thrd_join(thrd_t thread, int* result) {
  JOSTLE_OFF_FIBERS(thrd_join, thread, result);
  void* word = nullptr;
  if (join_thread(thread, &word) != 0) return thrd_error;
  if (result != nullptr) *result = static_cast<int>(reinterpret_cast<std::intptr_t>(word));
  return thrd_success;
}

int thrd_detach(thrd_t thread) { return pthread_detach(thread) == 0 ? thrd_success : thrd_error; }

long syscall(long number, ...) noexcept {
  SystemCalls::Arguments arguments{};
  va_list list;
  va_start(list, number);
  for (long& argument : arguments) argument = va_arg(list, long);
  va_end(list);
  if (this_thread.simulator == nullptr) return SystemCalls::make_really(number, arguments);
  const auto as_int = [&](std::size_t place) { return static_cast<int>(arguments.at(place)); };
  if (number == SYS_close) return close_file(as_int(0), JOSTLE_CALLER);
  if (number == SYS_statx) {
    report_write(reinterpret_cast<void*>(arguments[4]), sizeof(struct statx));
    this_thread.simulator->files.receive();
    return prepare_for_library(), SystemCalls::make_really(number, arguments);
  }
  if (number == SYS_tgkill) return jostle_tgkill(as_int(0), as_int(1), as_int(2));
  return this_thread.simulator->system_calls.make(number, arguments, JOSTLE_CALLER);
}

// cmake/redirects.txt sends the instrumented copy to these.
int real_thread_atexit(void (*)(void*), void*, void*) asm("__cxa_thread_atexit");

int jostle_cxa_thread_atexit(void (*destructor)(void*), void* object, void* module) {
  // Those of a process's first thread are run by `exit`.
  if (this_thread.simulator == nullptr ||
      (this_thread.simulator->steps.is_process && running() == 0))
    return prepare_for_library(), real_thread_atexit(destructor, object, module);
  threads().locals.at_exit(running(), {destructor, object});
  return 0;
}

void jostle_exit(int status) {
  Simulator* simulator = this_thread.simulator;
  if (simulator == nullptr) std::exit(status);
  Steps& steps = simulator->steps;
  if (status != 0 || !simulator->may_exit) steps.crash("a call of exit", JOSTLE_CALLER);
  if (steps.scheduler.has_started_threads_alive())
    steps.model().note_gap("calls exit while other threads run");
  steps.scheduler.end(End::exited);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace jostle
