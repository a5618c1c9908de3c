#pragma once

#include <cstddef>
#include <optional>

#include "engines/fibers/loops/hypotheses.hpp"
#include "engines/fibers/loops/step_log.hpp"

namespace jostle {

/// Bounds the loops that are not idle, and yet go on for as long as other threads leave them to:
/// those that count their tries, watch the clock, or change something each time.
class LoopBound {
 public:
  LoopBound(Hypotheses& hypotheses, std::size_t most_tries)
      : hypotheses_(hypotheses), most_tries_(most_tries) {}

  /// Just after a visit has been added. If the thread is to stop there: where its last try began.
  std::optional<std::size_t> find(const StepLog& log);

 private:
  std::optional<std::size_t> repeats_exactly(const StepLog& log) const;
  std::optional<std::size_t> reads_the_same(const StepLog& log) const;
  void look_for_endless_loops(const StepLog& log);

  Hypotheses& hypotheses_;
  std::size_t most_tries_;
};

}  // namespace jostle
