#pragma once

#include <optional>

#include "engines/fibers/scheduling/fiber.hpp"

namespace jostle {

/// What the scheduler must ask of the parts that stand in for the kernel.
class Kernel {
 public:
  /// Runs the handlers of the running fiber's signals. Gives how that ends a sleep, if any has run.
  virtual std::optional<Wakeup> deliver_signals() = 0;
  /// No thread can go on, unless this wakes one.
  virtual void wake_ready() = 0;
  /// The round is about to end in a hang, unless this ends it otherwise.
  virtual void check_hang() = 0;

 protected:
  ~Kernel() = default;
};

}  // namespace jostle
