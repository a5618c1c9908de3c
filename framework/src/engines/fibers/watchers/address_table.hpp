#pragma once

#include <sys/mman.h>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

#include "support/big_vector.hpp"

namespace jostle {

/// A hash table from the aligned words of memory to small values, which is emptied in one step.
template <class Value>
class AddressTable {
 public:
  static constexpr std::uintptr_t word_bytes = 8;

  /// For a table that is never cleared again: these words need no hash, and only the pages of
  /// their values that are used take memory. It goes on as before if there is no room.
  void map_directly(std::uintptr_t first, std::size_t bytes) {
    // Small rounds would pay for clearing a huge page.
    constexpr std::size_t in_small_pages = std::size_t{4} << 20;
    const std::size_t size = bytes / word_bytes * sizeof(Value);
    void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) return;
    if (size > in_small_pages)
      madvise(static_cast<char*>(memory) + in_small_pages, size - in_small_pages, MADV_HUGEPAGE);
    direct_ = {static_cast<Value*>(memory), bytes / word_bytes};
    first_direct_ = first / word_bytes;
  }

  void clear() {
    ++generation_;
    used_ = 0;
  }

  /// Null if the word has no value.
  Value* find(std::uintptr_t address) {
    if (is_direct(address)) return &direct_[address / word_bytes - first_direct_];
    Slot& slot = slot_for(address / word_bytes);
    return slot.generation == generation_ ? &slot.value : nullptr;
  }

  /// The reference lasts until the next call of this function.
  [[gnu::always_inline]] Value& operator[](std::uintptr_t address) {
    if (is_direct(address)) return direct_[address / word_bytes - first_direct_];
    if (2 * used_ > mask_) grow();
    Slot& slot = slot_for(address / word_bytes);
    if (slot.generation != generation_) {
      slot = {address / word_bytes, generation_, {}};
      ++used_;
    }
    return slot.value;
  }

  /// Gives `visit` the values of the words that overlap a range. It allocates nothing.
  template <class Visit>
  void for_each_in(std::uintptr_t address, std::size_t bytes, const Visit& visit) {
    if (bytes == 0 || (used_ == 0 && direct_.empty())) return;
    const std::uintptr_t first = address / word_bytes;
    const std::uintptr_t words = (address + bytes - 1) / word_bytes - first + 1;
    if (is_direct(address)) {
      for (Value& value : direct_.subspan(first - first_direct_, words)) {
        if (value != Value{}) visit(value);
      }
      return;
    }
    if (words < slots_.size() / 2) {
      for (std::uintptr_t word = first; word < first + words; ++word) {
        if (Value* value = find(word * word_bytes)) visit(*value);
      }
      return;
    }
    for (Slot& slot : slots_) {
      if (slot.generation == generation_ && slot.word - first < words) visit(slot.value);
    }
  }

 private:
  struct Slot {
    std::uintptr_t word = 0;
    std::uint32_t generation = 0;
    Value value = {};
  };

  bool is_direct(std::uintptr_t address) const {
    return address / word_bytes - first_direct_ < direct_.size();
  }

  Slot& slot_for(std::uintptr_t word) {
    // Neighbours in memory are neighbours here, and stay so when they must move on.
    constexpr std::size_t run = 64;
    for (std::size_t i = (word / run * 0x9e3779b97f4a7c15 >> 32) + word % run;; i += run + 1) {
      Slot& slot = slots_[i & mask_];
      if (slot.generation != generation_ || slot.word == word) return slot;
    }
  }

  [[gnu::noinline]] void grow() {
    constexpr std::size_t large = 1 << 16;
    BigVector<Slot> old((slots_.size() < large ? 4 : 2) * slots_.size(), Slot());
    old.swap(slots_);
    mask_ = slots_.size() - 1;
    for (const Slot& slot : old) {
      if (slot.generation == generation_) slot_for(slot.word) = slot;
    }
  }

  BigVector<Slot> slots_ = BigVector<Slot>(256, Slot());
  std::size_t mask_ = slots_.size() - 1;
  std::uint32_t generation_ = 1;
  std::size_t used_ = 0;
  std::span<Value> direct_;
  std::uintptr_t first_direct_ = 0;
};

}  // namespace jostle
