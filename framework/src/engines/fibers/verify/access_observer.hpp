#pragma once

#include "engines/fibers/primitives/step_observer.hpp"
#include "engines/fibers/verify/loop_cutter.hpp"
#include "engines/fibers/verify/search_parts.hpp"

namespace jostle {

/// Shows the parts of a reduced search what is no event, and refutes hypotheses by it.
class AccessObserver final : public StepObserver {
 public:
  AccessObserver(SearchParts& parts, LoopCutter& cutter) : parts_(parts), cutter_(cutter) {}

  void note_access(const PlainAccess& access) override;
  void note_atomic(const Atomic& atomic) override;
  void note_fence() override;
  void note_free() override;
  void note_failed_try(const void* lock) override;
  void note_start(std::uint32_t child, const void* body, const void* argument) override;
  void note_join(std::uint32_t child, bool takes_result) override;
  void note_return(std::uint64_t result) override;
  void note_identity() override;
  [[noreturn]] void drop(const void* pc) override;

  /// In any round, while other threads could run.
  bool has_seen_free() const { return has_seen_free_; }

 private:
  void note_use(std::uintptr_t address, std::size_t bytes, bool reads, bool writes);
  void follow_race(const PlainAccess& access);

  SearchParts& parts_;
  LoopCutter& cutter_;
  bool has_seen_free_ = false;
};

}  // namespace jostle
