#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace jostle {

/// A hash table from the aligned words of memory to small values, which is emptied in one step.
template <class Value>
class AddressTable {
 public:
  static constexpr std::uintptr_t word_bytes = 8;

  void clear() {
    ++generation_;
    used_ = 0;
  }

  /// Null if the word has no value.
  Value* find(std::uintptr_t address) {
    Slot& slot = slot_for(address / word_bytes);
    return slot.generation == generation_ ? &slot.value : nullptr;
  }

  /// The reference lasts until the next call of this function.
  [[gnu::always_inline]] Value& operator[](std::uintptr_t address) {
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
    if (bytes == 0 || used_ == 0) return;
    const std::uintptr_t first = address / word_bytes;
    const std::uintptr_t words = (address + bytes - 1) / word_bytes - first + 1;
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

  Slot& slot_for(std::uintptr_t word) {
    for (std::size_t i = word * 0x9e3779b97f4a7c15 >> 32;; ++i) {
      Slot& slot = slots_[i & mask_];
      if (slot.generation != generation_ || slot.word == word) return slot;
    }
  }

  [[gnu::noinline]] void grow() {
    std::vector<Slot> old(4 * slots_.size());
    old.swap(slots_);
    mask_ = slots_.size() - 1;
    for (const Slot& slot : old) {
      if (slot.generation == generation_) slot_for(slot.word) = slot;
    }
  }

  std::vector<Slot> slots_ = std::vector<Slot>(256);
  std::size_t mask_ = slots_.size() - 1;
  std::uint32_t generation_ = 1;
  std::size_t used_ = 0;
};

}  // namespace jostle
