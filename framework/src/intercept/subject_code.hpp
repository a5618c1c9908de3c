#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

// Where the instrumented copy lies in the executable, by the sections that cmake/seal makes.
namespace jostle {

/// An instruction of inline assembly that locks, fences, calls the kernel or reads the counter.
struct AssemblySite {
  std::uint8_t* address;
  std::size_t length;
  /// Room for a copy of it and a jump back, within reach of its operands.
  std::uint8_t* spare;
};

// The linker defines these if there is such a section.
// NOLINTBEGIN(bugprone-reserved-identifier,modernize-avoid-c-arrays)
extern "C" {
[[gnu::weak]] extern char __start_jostle_text[], __stop_jostle_text[];
[[gnu::weak]] extern char __start_jostle_data[], __stop_jostle_data[];
[[gnu::weak]] extern char __start_jostle_bss[], __stop_jostle_bss[];
[[gnu::weak]] extern AssemblySite __start_jostle_assembly[], __stop_jostle_assembly[];
}
// NOLINTEND(bugprone-reserved-identifier,modernize-avoid-c-arrays)

inline bool is_subject_code(const void* pc) {
  return pc >= static_cast<void*>(__start_jostle_text) &&
         pc < static_cast<void*>(__stop_jostle_text);
}

/// Its variables of static storage duration.
inline std::array<std::span<char>, 2> subject_statics() {
  return {std::span<char>(__start_jostle_data, __stop_jostle_data),
          std::span<char>(__start_jostle_bss, __stop_jostle_bss)};
}

inline std::span<const AssemblySite> assembly_sites() {
  return {__start_jostle_assembly, __stop_jostle_assembly};
}

}  // namespace jostle
