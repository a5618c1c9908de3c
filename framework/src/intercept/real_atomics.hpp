#pragma once

#include "intercept/interceptor.hpp"

namespace jostle {

/// Calls `use` with the address as a pointer to the unsigned integer of its size.
template <class Use>
auto with_typed_address(const Atomic& atomic, const Use& use) {
  if (atomic.size == 8) return use(static_cast<volatile std::uint64_t*>(atomic.address));
  if (atomic.size == 4) return use(static_cast<volatile std::uint32_t*>(atomic.address));
  if (atomic.size == 1) return use(static_cast<volatile std::uint8_t*>(atomic.address));
  if (atomic.size == 2) return use(static_cast<volatile std::uint16_t*>(atomic.address));
  return use(static_cast<volatile Word*>(atomic.address));
}

/// Has the processor carry out each atomic operation. A thread starts with this interceptor.
class RealAtomics : public Interceptor {
 public:
  Word load(const Atomic& atomic) final;
  void store(const Atomic& atomic, Word value) final;
  Word update(const Atomic& atomic, Update update, Word operand) final;
  bool compare_exchange(const Atomic& atomic, Word& expected, Word desired,
                        std::memory_order on_failure, bool weak) final;
  void fence(std::memory_order order, const void* pc) final;

 private:
  virtual void before_access() {}
};

extern constinit RealAtomics real_atomics;

}  // namespace jostle
