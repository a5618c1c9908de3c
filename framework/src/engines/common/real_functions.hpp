#pragma once

#include <dlfcn.h>
#include <semaphore.h>

#include <atomic>

// A function of the C library that the executable defines again also catches the calls of shared
// libraries. Off the fibers it passes each call on to the definition that it hides.
namespace jostle {

inline void* next_definition(const char* name, std::atomic<void*>& known) {
  // Relaxed: every thread that looks it up finds the same address.
  void* address = known.load(std::memory_order_relaxed);
  if (address == nullptr) {
    address = dlsym(RTLD_NEXT, name);
    // Condition variables have an older version, which dlsym may prefer.
    if (__builtin_strncmp(name, "pthread_cond", 12) == 0) {
      if (void* newer = dlvsym(RTLD_NEXT, name, "GLIBC_2.3.2")) address = newer;
    }
    known.store(address, std::memory_order_relaxed);
  }
  return address;
}

/// The C library's own function of this name.
#define JOSTLE_REAL(function)                                                          \
  [] {                                                                                 \
    static constinit std::atomic<void*> known{nullptr};                                \
    return reinterpret_cast<decltype(&::function)>(next_definition(#function, known)); \
  }()

}  // namespace jostle
