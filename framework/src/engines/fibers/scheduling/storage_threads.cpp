#include "engines/fibers/scheduling/storage_threads.hpp"

#include <link.h>
#include <semaphore.h>
#include <sys/auxv.h>
#include <sys/syscall.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <string_view>
#include <thread>

#include "intercept/real_atomics.hpp"
#include "intercept/real_functions.hpp"

namespace jostle {

#if defined(__x86_64__)
void* thread_pointer() {
  void* pointer = nullptr;
  asm volatile("mov %%fs:0, %0" : "=r"(pointer));
  return pointer;
}

void set_thread_pointer(void* pointer) {
  constexpr unsigned long has_fsgsbase = 2;
  constexpr long arch_set_fs = 0x1002;
  static const bool by_instruction = (getauxval(AT_HWCAP2) & has_fsgsbase) != 0;
  if (by_instruction) {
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

bool subject_may_have_thread_locals() {
  const auto inspect = [](dl_phdr_info* module, std::size_t /*size*/, void* /*data*/) {
    constexpr std::array<std::string_view, 12> ours{
        "libc.",    "libstdc++.", "libc++",     "libm.",     "libdw.",       "libelf.",
        "libudev.", "libcap.",    "libspdlog.", "libhwloc.", "libbenchmark", "libatomic."};
    const std::string_view path = module->dlpi_name;
    const std::string_view name = path.substr(path.rfind('/') + 1);
    if (std::ranges::any_of(ours, [&](std::string_view start) { return name.starts_with(start); }))
      return 0;
    const auto has_more = [&](const auto& header) {
      return header.p_type == PT_TLS && header.p_memsz > (path.empty() ? sizeof(ThisThread) : 0);
    };
    return std::any_of(module->dlpi_phdr, module->dlpi_phdr + module->dlpi_phnum, has_more) ? 1 : 0;
  };
  return dl_iterate_phdr(inspect, nullptr) != 0;
}

/// The Itanium C++ ABI's __cxa_eh_globals.
struct HandledExceptions {
  void* caught = nullptr;
  unsigned uncaught = 0;
};
HandledExceptions* handled_exceptions() asm("__cxa_get_globals");

struct StorageThreads::StorageThread {
  sem_t ready{};
  sem_t dismissed{};
  void* pointer = nullptr;
  HandledExceptions* exceptions = nullptr;
  std::thread thread;
};

StorageThreads::StorageThreads(std::function<void()> prepare) : prepare_(std::move(prepare)) {}
StorageThreads::~StorageThreads() { dismiss(false); }

void StorageThreads::provide(std::size_t count) {
  while (threads_.size() < count) {
    const auto storage = threads_.emplace_back(std::make_shared<StorageThread>());
    sem_init(&storage->ready, 0, 0);
    sem_init(&storage->dismissed, 0, 0);
    storage->thread = std::thread([storage, this] {
      sigset_t timers;
      sigemptyset(&timers);
      sigaddset(&timers, SIGVTALRM);
      pthread_sigmask(SIG_BLOCK, &timers, nullptr);
      storage->pointer = thread_pointer();
      storage->exceptions = handled_exceptions();
      prepare_();
      real_semaphore_post(storage->ready);
      real_semaphore_wait(storage->dismissed);
      this_thread = {&real_atomics, nullptr};
    });
    real_semaphore_wait(storage->ready);
    pointers_.push_back(storage->pointer);
  }
}

void StorageThreads::forget_exceptions(std::size_t index) { *threads_[index]->exceptions = {}; }

void StorageThreads::dismiss(bool run_destructors) {
  for (const auto& storage : threads_) {
    if (!run_destructors) {
      storage->thread.detach();
      continue;
    }
    real_semaphore_post(storage->dismissed);
    storage->thread.join();
  }
  threads_.clear();
  pointers_.clear();
}

}  // namespace jostle
