#include "engines/fibers/scheduling/storage_thread.hpp"

#include <semaphore.h>
#include <sys/mman.h>
#include <unistd.h>
#include <atomic>
#include <csignal>
#include <system_error>

#include "engines/common/real_functions.hpp"
#include "engines/fibers/scheduling/thread_pointer.hpp"

namespace jostle {

/// The Itanium C++ ABI's __cxa_eh_globals.
struct HandledExceptions {
  void* caught = nullptr;
  unsigned uncaught = 0;
};
HandledExceptions* handled_exceptions() asm("__cxa_get_globals");

namespace {

/// The semaphores are the real ones, whatever `this_thread` says.
void wait_really(sem_t& semaphore) {
  while (JOSTLE_REAL(sem_wait)(&semaphore) != 0) continue;
}

/// A thread's handle lies on its stack, and subjects hash handles, so the addresses are the same
/// in a replay. The C library also leaves such a stack alone after a fork.
void* map_stack(std::size_t bytes) {
  static constinit std::atomic<std::uintptr_t> next{std::uintptr_t{13} << 42};
  void* memory = mmap(reinterpret_cast<void*>(next.fetch_add(bytes)), bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  return memory;
}

}  // namespace

StorageThread::StorageThread(Simulator* simulator, std::size_t storage_bytes) {
  struct Start {
    StorageThread* self;
    Simulator* simulator;
    sem_t ready;
  };
  const auto body = [](void* argument) -> void* {
    Start& start = *static_cast<Start*>(argument);
    start.self->pointer_ = thread_pointer();
    start.self->id_ = gettid();
    start.self->exceptions_ = handled_exceptions();
    sem_t unposted;
    sem_init(&unposted, 0, 0);
    this_thread.simulator = start.simulator;
    JOSTLE_REAL(sem_post)(&start.ready);
    for (;;) wait_really(unposted);
  };
  constexpr std::size_t unit = std::size_t{256} << 10;
  const std::size_t bytes = (storage_bytes / unit + 2) * unit;
  Start start{this, simulator, {}};
  sem_init(&start.ready, 0, 0);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, map_stack(bytes), bytes);
  // A handler would run with the storage of a fiber.
  sigset_t all;
  sigfillset(&all);
  pthread_attr_setsigmask_np(&attributes, &all);
  const int error = JOSTLE_REAL(pthread_create)(&handle_, &attributes, body, &start);
  pthread_attr_destroy(&attributes);
  if (error != 0) throw std::system_error(error, std::generic_category(), "cannot start a thread");
  wait_really(start.ready);
}

void StorageThread::adopt_id() {
  // How the C library tells debuggers of a field: its bits, their count, and its offset.
  static const auto* field =
      static_cast<const std::uint32_t*>(dlsym(RTLD_DEFAULT, "_thread_db_pthread_tid"));
  id_ = gettid();
  if (field != nullptr) *reinterpret_cast<pid_t*>(handle_ + field[2]) = id_;
}

void StorageThread::forget_exceptions() const {
  *static_cast<HandledExceptions*>(exceptions_) = {};
}

}  // namespace jostle
