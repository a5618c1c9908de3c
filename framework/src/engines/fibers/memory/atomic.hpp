#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>

namespace jostle {

__extension__ using Word = unsigned __int128;

inline std::uint64_t folded(Word value) {
  return static_cast<std::uint64_t>(value + (value >> 64) * 0x9e3779b97f4a7c15);
}

inline bool acquires(std::memory_order order) {
  return order != std::memory_order_relaxed && order != std::memory_order_release;
}

inline bool releases(std::memory_order order) { return order >= std::memory_order_release; }

/// As in C++, without "memory_order_".
inline const char* name_of(std::memory_order order) {
  constexpr std::array names{"relaxed", "consume", "acquire", "release", "acq_rel", "seq_cst"};
  return order <= std::memory_order_seq_cst ? names.at(static_cast<std::size_t>(order)) : "invalid";
}

enum class AtomicKind : std::uint8_t { load, store, update, cas, fence };
enum class Update : std::uint8_t { exchange, add, subtract, bit_and, bit_or, bit_xor, nand };
enum class CasStrength : bool { strong, weak };

/// What an update writes.
template <class T>
constexpr T apply(Update update, T old, T operand) {
  switch (update) {
    case Update::add: return static_cast<T>(old + operand);
    case Update::subtract: return static_cast<T>(old - operand);
    case Update::bit_and: return old & operand;
    case Update::bit_or: return old | operand;
    case Update::bit_xor: return old ^ operand;
    case Update::nand: return static_cast<T>(~(old & operand));
    default: return operand;
  }
}

/// An operation on an atomic of 1, 2, 4, 8 or 16 bytes.
struct Atomic {
  AtomicKind kind;
  std::uint8_t size;
  volatile void* address;
  /// The place in the subject to return to.
  const void* pc;
  std::memory_order order;
  Word operand = 0;
  Update update = Update::exchange;
  // Of a CAS.
  Word expected = 0;
  std::memory_order on_failure = std::memory_order_relaxed;
  CasStrength strength = CasStrength::strong;
  /// Where a failure puts what it found.
  const void* expected_at = nullptr;

  std::uintptr_t number() const { return reinterpret_cast<std::uintptr_t>(address); }
  /// Calls `use` with the address as a pointer to the unsigned integer of its size.
  template <class Use>
  [[gnu::always_inline]] auto with_type(const Use& use) const {
    if (size == 8) return use(static_cast<volatile std::uint64_t*>(address));
    if (size == 4) return use(static_cast<volatile std::uint32_t*>(address));
    if (size == 1) return use(static_cast<volatile std::uint8_t*>(address));
    if (size == 2) return use(static_cast<volatile std::uint16_t*>(address));
    return use(static_cast<volatile Word*>(address));
  }
  [[gnu::always_inline]] Word in_memory() const {
    return with_type([](auto* at) -> Word { return *at; });
  }
  [[gnu::always_inline]] void put_in_memory(Word value) const {
    with_type([=]<class T>(volatile T* at) { *at = static_cast<T>(value); });
  }
  /// Whether it writes if it finds this, unless it fails for no reason.
  bool writes_over(Word old) const {
    return kind != AtomicKind::load && (kind != AtomicKind::cas || old == expected);
  }
  [[gnu::always_inline]] Word value_after(Word old) const {
    return with_type([&]<class T>(volatile T*) -> Word {
      return apply(update, static_cast<T>(old), static_cast<T>(operand));
    });
  }
};

}  // namespace jostle
