#pragma once

#include <vector>

#include "threads/board.hpp"
#include "threads/calibration.hpp"

namespace jostle {

/// Where the threads run, and by which clock.
struct Stage {
  Topology topology;
  /// Thread i runs on `cpus[i % cpus.size()]`.
  std::vector<unsigned> cpus;
  Calibration calibration;
};

/// The life of the child process: one pinned thread for each seat, running batch after batch.
[[noreturn]] void serve_batches(const Subject& subject, const Stage& stage, const Board& board);

}  // namespace jostle
