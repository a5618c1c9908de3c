#include "support/big_vector.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <new>
#include <utility>

namespace jostle {
namespace {

constexpr std::size_t huge_page = std::size_t{2} << 20;
constexpr std::size_t smallest_mapping = huge_page / 2;

std::size_t whole_pages(std::size_t bytes) { return (bytes + huge_page - 1) & ~(huge_page - 1); }

/// A few freed mappings, kept because the system takes long to clear new pages. They go before
/// anything new is mapped, so as not to raise the peak. A thread that finds them busy does without.
class SpareMappings {
 public:
  /// Null if the caller must map it.
  void* take(std::size_t size) {
    in_use_ += size;
    if (busy_.exchange(true)) return nullptr;
    Mapping* best = nullptr;
    for (Mapping& each : mappings_) {
      if (each.size >= size && (best == nullptr || each.size < best->size)) best = &each;
    }
    char* memory = best == nullptr ? nullptr : best->start;
    if (best != nullptr) {
      *best = {memory + size, best->size - size};
    } else {
      for (Mapping& each : mappings_) {
        if (each.size > 0) munmap(each.start, std::exchange(each.size, 0));
      }
    }
    busy_ = false;
    return memory;
  }

  void do_without(std::size_t size) { in_use_ -= size; }

  bool keep(void* memory, std::size_t size) {
    const std::size_t most_bytes = (std::size_t{64} << 20) + (in_use_ -= size);
    if (busy_.exchange(true)) return false;
    std::size_t total = size;
    for (const Mapping& each : mappings_) total += each.size;
    auto* vacant = std::ranges::find(mappings_, 0U, &Mapping::size);
    const bool fits = vacant != mappings_.end() && total <= most_bytes;
    if (fits) *vacant = {static_cast<char*>(memory), size};
    busy_ = false;
    return fits;
  }

 private:
  struct Mapping {
    char* start = nullptr;
    std::size_t size = 0;
  };

  std::atomic<std::size_t> in_use_{0};
  std::atomic<bool> busy_{false};
  std::array<Mapping, 8> mappings_;
};

constinit SpareMappings spare_mappings;

}  // namespace

void* allocate_big(std::size_t bytes) {
  if (bytes < smallest_mapping) return ::operator new(bytes);
  const std::size_t size = whole_pages(bytes);
  if (void* spare = spare_mappings.take(size)) return spare;
  void* mapped =
      mmap(nullptr, size + huge_page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) {
    spare_mappings.do_without(size);
    throw std::bad_alloc();
  }
  const auto address = reinterpret_cast<std::uintptr_t>(mapped);
  const std::size_t lead = whole_pages(address) - address;
  char* aligned = static_cast<char*>(mapped) + lead;
  if (lead > 0) munmap(mapped, lead);
  munmap(aligned + size, huge_page - lead);
  madvise(aligned, size, MADV_HUGEPAGE);
  return aligned;
}

void free_big(void* memory, std::size_t bytes) {
  if (bytes < smallest_mapping) {
    ::operator delete(memory);
  } else if (!spare_mappings.keep(memory, whole_pages(bytes))) {
    munmap(memory, whole_pages(bytes));
  }
}

}  // namespace jostle
