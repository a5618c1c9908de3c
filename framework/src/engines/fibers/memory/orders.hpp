#pragma once

#include <atomic>

namespace jostle {

inline bool acquires(std::memory_order order) {
  return order != std::memory_order_relaxed && order != std::memory_order_release;
}
inline bool releases(std::memory_order order) { return order >= std::memory_order_release; }

}  // namespace jostle
