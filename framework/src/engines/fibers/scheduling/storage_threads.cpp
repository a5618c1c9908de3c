#include "engines/fibers/scheduling/storage_threads.hpp"

#include <semaphore.h>
#include <sys/auxv.h>
#include <sys/syscall.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <string_view>
#include <thread>

#include "intercept/real_functions.hpp"

namespace jostle {

#if defined(__x86_64__)
void* thread_pointer() {
  void* pointer = nullptr;
  asm volatile("mov %%fs:0, %0" : "=r"(pointer));
  return pointer;
}

/// Until it is initialized the system call does the work.
static const bool has_fsgsbase = (getauxval(AT_HWCAP2) & 2) != 0;

void set_thread_pointer(void* pointer) {
  constexpr long arch_set_fs = 0x1002;
  if (has_fsgsbase) {
    asm volatile("wrfsbase %0" : : "r"(pointer) : "memory");
  } else {
    long number = SYS_arch_prctl;
    asm volatile("syscall"
                 : "+a"(number)
                 : "D"(arch_set_fs), "S"(pointer)
                 : "rcx", "r11", "memory");
  }
}
#elif defined(__aarch64__)
void* thread_pointer() { return __builtin_thread_pointer(); }
void set_thread_pointer(void* pointer) {
  asm volatile("msr tpidr_el0, %0" : : "r"(pointer) : "memory");
}
#else
#error "The fiber engine needs x86-64 or AArch64"
#endif

/// The Itanium C++ ABI's __cxa_eh_globals.
struct HandledExceptions {
  void* caught = nullptr;
  unsigned uncaught = 0;
};
HandledExceptions* handled_exceptions() asm("__cxa_get_globals");

struct StorageThreads::StorageThread {
  sem_t ready{};
  sem_t never{};
  void* pointer = nullptr;
  HandledExceptions* exceptions = nullptr;
  std::thread thread;
};

StorageThreads::StorageThreads(std::function<void()> prepare) : prepare_(std::move(prepare)) {}
StorageThreads::~StorageThreads() {
  // Their storage may be half changed, so they are left asleep.
  for (const auto& storage : threads_) storage->thread.detach();
}

void StorageThreads::provide(std::size_t count) {
  while (threads_.size() < count) {
    const auto storage = threads_.emplace_back(std::make_shared<StorageThread>());
    sem_init(&storage->ready, 0, 0);
    sem_init(&storage->never, 0, 0);
    storage->thread = std::thread([storage, this] {
      sigset_t timers;
      sigemptyset(&timers);
      sigaddset(&timers, SIGVTALRM);
      pthread_sigmask(SIG_BLOCK, &timers, nullptr);
      storage->pointer = thread_pointer();
      storage->exceptions = handled_exceptions();
      prepare_();
      real_semaphore_post(storage->ready);
      for (;;) real_semaphore_wait(storage->never);
    });
    real_semaphore_wait(storage->ready);
    pointers_.push_back(storage->pointer);
    handles_.push_back(storage->thread.native_handle());
  }
}

void StorageThreads::forget_exceptions(std::size_t index) { *threads_[index]->exceptions = {}; }

}  // namespace jostle
