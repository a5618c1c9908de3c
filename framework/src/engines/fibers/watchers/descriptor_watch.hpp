#pragma once

#include <optional>
#include <vector>

#include "engines/fibers/watchers/misuse.hpp"
#include "engines/fibers/watchers/tracer.hpp"

namespace jostle {

/// Finds calls on a descriptor that another thread has closed. A thread that has closed one itself
/// may well expect EBADF.
class DescriptorWatch {
 public:
  DescriptorWatch(const Scheduler& scheduler, const Tracer& tracer, std::optional<Misuse>& misuse)
      : scheduler_(scheduler), tracer_(tracer), misuse_(misuse) {}

  void begin_round() { closes_.clear(); }

  // For the running fiber, just before the call's step is traced.
  /// The number is in use again.
  void note_open(int file);
  void note_close(int file, const void* pc);
  /// The kernel has answered that it is not open. `kind` is `free` for a close.
  void note_refusal(int file, StepKind kind, const char* function, const void* pc);

 private:
  struct Close {
    int file;
    LifetimeEvent event;
    std::uint32_t step;
  };

  LifetimeEvent event_at(const void* pc) const;

  const Scheduler& scheduler_;
  const Tracer& tracer_;
  std::optional<Misuse>& misuse_;
  std::vector<Close> closes_;
};

}  // namespace jostle
