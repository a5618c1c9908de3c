#pragma once

#include <cstddef>
#include <vector>

// A vector for millions of items, whose memory comes straight from the kernel.
namespace jostle {

void* allocate_big(std::size_t bytes);
void free_big(void* memory, std::size_t bytes);

/// Puts large arrays on huge pages. With small pages, faults cost more than the checking does.
template <class T>
struct BigAllocator {
  using value_type = T;

  BigAllocator() = default;
  template <class U>
  BigAllocator(const BigAllocator<U>& /*other*/) {}

  // NOLINTBEGIN(bugprone-sizeof-expression): T may be a pointer.
  T* allocate(std::size_t count) { return static_cast<T*>(allocate_big(count * sizeof(T))); }
  void deallocate(T* memory, std::size_t count) { free_big(memory, count * sizeof(T)); }
  // NOLINTEND(bugprone-sizeof-expression)
  /// Leaves an item untouched if it is made from this.
  struct Untouched {};
  template <class U>
  void construct(U* /*item*/, Untouched /*tag*/) {}
  /// New bytes are never cleared: they are there to be read into.
  void construct(char* /*byte*/) {}

  bool operator==(const BigAllocator&) const = default;
};

template <class T>
using BigVector = std::vector<T, BigAllocator<T>>;

/// Grows a vector without writing to it, for threads that then fill it.
template <class T>
void resize_untouched(BigVector<T>& items, std::size_t count) {
  static_assert(std::is_trivially_copyable_v<T>);
  items.reserve(count);
  while (items.size() < count) items.emplace_back(typename BigAllocator<T>::Untouched());
}

}  // namespace jostle
