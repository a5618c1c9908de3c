#pragma once

#include <array>
#include <atomic>

namespace jostle {

inline bool acquires(std::memory_order order) {
  return order != std::memory_order_relaxed && order != std::memory_order_release;
}
inline bool releases(std::memory_order order) { return order >= std::memory_order_release; }

/// As in C++, without "memory_order_".
inline const char* name_of(std::memory_order order) {
  constexpr std::array names{"relaxed", "consume", "acquire", "release", "acq_rel", "seq_cst"};
  return order <= std::memory_order_seq_cst ? names.at(static_cast<std::size_t>(order)) : "invalid";
}

}  // namespace jostle
