#include "engines/fibers/scheduling/storage_thread.hpp"

#include <csignal>
#include <memory>
#include <thread>

#include "engines/common/real_functions.hpp"
#include "engines/fibers/scheduling/thread_pointer.hpp"

namespace jostle {

/// The Itanium C++ ABI's __cxa_eh_globals.
struct HandledExceptions {
  void* caught = nullptr;
  unsigned uncaught = 0;
};
HandledExceptions* handled_exceptions() asm("__cxa_get_globals");

StorageThread::StorageThread(Simulator* simulator) {
  // The semaphores are the real ones, whatever `this_thread` says.
  const auto wait = [](sem_t& semaphore) {
    while (JOSTLE_REAL(sem_wait)(&semaphore) != 0) continue;
  };
  const auto ready = std::make_shared<sem_t>();
  sem_init(ready.get(), 0, 0);
  std::thread thread([=, this] {
    sigset_t timers;
    sigemptyset(&timers);
    sigaddset(&timers, SIGVTALRM);
    pthread_sigmask(SIG_BLOCK, &timers, nullptr);
    pointer_ = thread_pointer();
    exceptions_ = handled_exceptions();
    sem_t unposted;
    sem_init(&unposted, 0, 0);
    this_thread.simulator = simulator;
    JOSTLE_REAL(sem_post)(ready.get());
    for (;;) wait(unposted);
  });
  wait(*ready);
  handle_ = thread.native_handle();
  thread.detach();
}

void StorageThread::forget_exceptions() const {
  *static_cast<HandledExceptions*>(exceptions_) = {};
}

}  // namespace jostle
