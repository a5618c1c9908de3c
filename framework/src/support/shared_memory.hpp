#pragma once

#include <sys/mman.h>

#include <cerrno>
#include <cstddef>
#include <cstring>
#include <memory>
#include <span>

#include "support/error.hpp"

namespace jostle {

/// An array that a child process shares, and that outlives the child's crash. T needs no
/// destructor.
template <class T>
class Shared {
 public:
  explicit Shared(std::size_t count = 1) : count_(count) {
    void* memory =
        mmap(nullptr, bytes(), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) reject("cannot map {} MiB: {}", bytes() >> 20, std::strerror(errno));
    items_ = static_cast<T*>(memory);
    std::uninitialized_default_construct_n(items_, count);
  }
  Shared(const Shared&) = delete;
  Shared& operator=(const Shared&) = delete;
  ~Shared() { munmap(items_, bytes()); }

  T& operator[](std::size_t index) const { return items_[index]; }
  T& operator*() const { return *items_; }
  T* operator->() const { return items_; }
  std::size_t size() const { return count_; }

  /// Page tables are not inherited, so a child calls this to keep faults out of its measurements.
  void touch() const {
    constexpr std::size_t page = 4096;
    auto* memory = reinterpret_cast<volatile char*>(items_);
    for (std::size_t at = 0; at < bytes(); at += page) memory[at] = memory[at];
  }

 private:
  std::size_t bytes() const { return count_ * sizeof(T); }

  T* items_;
  std::size_t count_;
};

}  // namespace jostle
