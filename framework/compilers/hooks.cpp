// The hooks of an executable that is started directly. Each does what the code would have done
// without it. Under `jostle test`, the engine takes this library's place.

#include <cstddef>
#include <cstdint>
#include <cstring>

#ifdef __clang__
#pragma clang diagnostic ignored "-Watomic-alignment"
#endif

using Bits8 = std::uint8_t;
using Bits16 = std::uint16_t;
using Bits32 = std::uint32_t;
using Bits64 = std::uint64_t;
__extension__ using Bits128 = unsigned __int128;

// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses)
#define JOSTLE_ACCESSES(kind, n)            \
  void __tsan_##kind##read##n() {}          \
  void __tsan_##kind##write##n() {}         \
  void __tsan_##kind##read_write##n() {}    \
  void __tsan_##kind##volatile_read##n() {} \
  void __tsan_##kind##volatile_write##n() {}

#define JOSTLE_ACCESSES_OF_SIZE(n) \
  JOSTLE_ACCESSES(, n)             \
  JOSTLE_ACCESSES(unaligned_, n)   \
  void __tsan_read##n##_pc() {}    \
  void __tsan_write##n##_pc() {}

// Each is seq_cst, which gives whatever order was asked for.
#define JOSTLE_UPDATE(n, name, builtin)                                    \
  Bits##n __tsan_atomic##n##_##name(volatile Bits##n* at, Bits##n value) { \
    return builtin(at, value, __ATOMIC_SEQ_CST);                           \
  }

#define JOSTLE_CAS(n, strength)                                                               \
  int __tsan_atomic##n##_compare_exchange_##strength(volatile Bits##n* at, Bits##n* expected, \
                                                     Bits##n desired) {                       \
    return __atomic_compare_exchange_n(at, expected, desired, false, __ATOMIC_SEQ_CST,        \
                                       __ATOMIC_SEQ_CST);                                     \
  }

#define JOSTLE_ATOMICS(n)                                                                 \
  Bits##n __tsan_atomic##n##_load(const volatile Bits##n* at) {                           \
    return __atomic_load_n(at, __ATOMIC_SEQ_CST);                                         \
  }                                                                                       \
  void __tsan_atomic##n##_store(volatile Bits##n* at, Bits##n value) {                    \
    __atomic_store_n(at, value, __ATOMIC_SEQ_CST);                                        \
  }                                                                                       \
  Bits##n __tsan_atomic##n##_compare_exchange_val(volatile Bits##n* at, Bits##n expected, \
                                                  Bits##n desired) {                      \
    __atomic_compare_exchange_n(at, &expected, desired, false, __ATOMIC_SEQ_CST,          \
                                __ATOMIC_SEQ_CST);                                        \
    return expected;                                                                      \
  }                                                                                       \
  JOSTLE_CAS(n, strong)                                                                   \
  JOSTLE_CAS(n, weak)                                                                     \
  JOSTLE_UPDATE(n, exchange, __atomic_exchange_n)                                         \
  JOSTLE_UPDATE(n, fetch_add, __atomic_fetch_add)                                         \
  JOSTLE_UPDATE(n, fetch_sub, __atomic_fetch_sub)                                         \
  JOSTLE_UPDATE(n, fetch_and, __atomic_fetch_and)                                         \
  JOSTLE_UPDATE(n, fetch_or, __atomic_fetch_or)                                           \
  JOSTLE_UPDATE(n, fetch_xor, __atomic_fetch_xor)                                         \
  JOSTLE_UPDATE(n, fetch_nand, __atomic_fetch_nand)

extern "C" {

JOSTLE_ACCESSES_OF_SIZE(1)
JOSTLE_ACCESSES_OF_SIZE(2)
JOSTLE_ACCESSES_OF_SIZE(4)
JOSTLE_ACCESSES_OF_SIZE(8)
JOSTLE_ACCESSES_OF_SIZE(16)
JOSTLE_ATOMICS(8)
JOSTLE_ATOMICS(16)
JOSTLE_ATOMICS(32)
JOSTLE_ATOMICS(64)
JOSTLE_ATOMICS(128)

void __tsan_atomic_thread_fence() { __atomic_thread_fence(__ATOMIC_SEQ_CST); }
void __tsan_atomic_signal_fence() {}
void __tsan_read_range() {}
void __tsan_write_range() {}
void __tsan_read_range_pc() {}
void __tsan_write_range_pc() {}
void __tsan_vptr_read() {}
void __tsan_vptr_update() {}
void __tsan_init() {}
void __tsan_func_entry() {}
void __tsan_func_exit() {}
void* __tsan_memcpy(void* to, const void* from, std::size_t n) { return std::memmove(to, from, n); }
void* __tsan_memmove(void* to, const void* from, std::size_t n) {
  return std::memmove(to, from, n);
}
void* __tsan_memset(void* to, int byte, std::size_t n) { return std::memset(to, byte, n); }
}
// NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses)

#if defined(__x86_64__)
asm(R"(
  .pushsection .text
  .globl jostle_enter_pointer
  .type jostle_enter_pointer, @function
jostle_enter_pointer:
  jmp *%r11
  .popsection
)");
#endif
