#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

// Where the subject's code and variables lie: in a scenario's executable, the sections that
// cmake/seal makes; else the whole of each module that jostle-cc has linked.
namespace jostle {

/// An instruction of inline assembly that locks, fences, calls the kernel or reads the counter.
struct AssemblySite {
  std::uint8_t* address;
  std::size_t length;
  /// Room for a copy of it and a jump back, within reach of its operands.
  std::uint8_t* spare;
};

struct WaiterTable {
  std::uintptr_t address;
  std::size_t bytes;
};

/// Gives the two ends of the copy's initialized thread-locals, and of its zeroed ones.
using ThreadLocalEnds = void (*)(char** ends);

// The linker defines these if there is such a section.
// NOLINTBEGIN(bugprone-reserved-identifier,modernize-avoid-c-arrays)
extern "C" {
[[gnu::weak]] extern char __start_jostle_text[], __stop_jostle_text[];
[[gnu::weak]] extern char __start_jostle_data[], __stop_jostle_data[];
[[gnu::weak]] extern char __start_jostle_bss[], __stop_jostle_bss[];
[[gnu::weak]] extern AssemblySite __start_jostle_assembly[], __stop_jostle_assembly[];
[[gnu::weak]] extern WaiterTable __start_jostle_waiters[], __stop_jostle_waiters[];
[[gnu::weak]] extern ThreadLocalEnds __start_jostle_locals[], __stop_jostle_locals[];
}
// NOLINTEND(bugprone-reserved-identifier,modernize-avoid-c-arrays)

/// The executable and the shared libraries of a test, as far as jostle-cc has linked them.
struct TestModules {
  std::vector<std::span<char>> code;
  std::vector<std::span<char>> statics;
  /// From the thread pointer, and their sizes.
  std::vector<std::pair<std::ptrdiff_t, std::size_t>> thread_locals;
  /// One that dlopen has loaded has thread-locals, which lie elsewhere.
  bool has_late_thread_locals = false;
  /// Its blocks may start anywhere within those of `malloc`.
  bool has_own_operator_new = false;
  std::vector<WaiterTable> waiters;
  /// The functions of test frameworks that have assembly, or handle a crash.
  std::vector<std::span<char>> framework_code;
  /// The function __tsan_default_suppressions, if there is one.
  void* suppressions = nullptr;
};
inline constinit TestModules test_modules;

inline bool is_in_any_of(std::span<const std::span<char>> stretches, const void* address) {
  return std::ranges::any_of(stretches, [&](std::span<char> stretch) {
    return address >= stretch.data() && address < stretch.data() + stretch.size();
  });
}

inline bool is_subject_code(const void* pc) {
  return (pc >= static_cast<void*>(__start_jostle_text) &&
          pc < static_cast<void*>(__stop_jostle_text)) ||
         is_in_any_of(test_modules.code, pc);
}

/// Whether the address is in the C library, the C++ library or the loader. Safe in a signal handler
/// once it has been called outside one.
bool is_in_runtime_library(const void* address);

/// Its variables of static storage duration.
inline std::array<std::span<char>, 2> subject_statics() {
  return {std::span<char>(__start_jostle_data, __stop_jostle_data),
          std::span<char>(__start_jostle_bss, __stop_jostle_bss)};
}

inline bool is_subject_static(std::uintptr_t address) {
  const auto holds = [&](std::span<char> statics) {
    return address - reinterpret_cast<std::uintptr_t>(statics.data()) < statics.size();
  };
  return holds(subject_statics()[0]) || holds(subject_statics()[1]) ||
         std::ranges::any_of(test_modules.statics, holds);
}

/// Its thread_local variables, on the calling thread.
inline std::vector<std::span<char>> subject_thread_locals() {
  std::vector<std::span<char>> all;
  for (const ThreadLocalEnds find :
       std::span<ThreadLocalEnds>(__start_jostle_locals, __stop_jostle_locals)) {
    std::array<char*, 4> ends{};
    find(ends.data());
    // Each end is a byte that the seal has added.
    all.emplace_back(ends[0] + 1, ends[1]);
    all.emplace_back(ends[2] + 1, ends[3]);
  }
  return all;
}

/// For each of a few groups of atomics, libstdc++ has a count of waiters and a word to wait on.
enum class WaiterWord : std::uint8_t { none, count, version };

inline WaiterWord waiter_word_at(const volatile void* address) {
  constexpr std::size_t bytes_of_a_group = 128;
  for (const auto& tables :
       {std::span<const WaiterTable>(__start_jostle_waiters, __stop_jostle_waiters),
        std::span<const WaiterTable>(test_modules.waiters)}) {
    for (const WaiterTable& table : tables) {
      const std::uintptr_t offset = reinterpret_cast<std::uintptr_t>(address) - table.address;
      if (offset < table.bytes)
        return offset % bytes_of_a_group == 0 ? WaiterWord::count : WaiterWord::version;
    }
  }
  return WaiterWord::none;
}

inline std::span<const AssemblySite> assembly_sites() {
  return {__start_jostle_assembly, __stop_jostle_assembly};
}

}  // namespace jostle
