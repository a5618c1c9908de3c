#pragma once

#include <atomic>
#include <cstdint>

namespace jostle {

enum class AtomicKind : std::uint8_t { load, store, update, cas, fence };

struct MemoryOrders {
  std::memory_order order;
  /// Only a CAS has one.
  std::memory_order on_failure = std::memory_order_relaxed;

  bool operator==(const MemoryOrders&) const = default;
};

/// Gives the subject's atomic operations other memory orders than they were written with.
class OrderHook {
 public:
  virtual MemoryOrders change(AtomicKind kind, const volatile void* address, const void* pc,
                              MemoryOrders written) = 0;

 protected:
  ~OrderHook() = default;
};

/// Null, but for --weaken and the replays of what it found.
inline OrderHook* order_hook = nullptr;

}  // namespace jostle
