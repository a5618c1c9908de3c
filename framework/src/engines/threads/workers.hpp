#pragma once

#include <vector>

#include "engines/threads/calibration.hpp"
#include "engines/threads/shared_batch.hpp"

namespace jostle {

/// Where the threads run, and by which clock.
struct ThreadSetup {
  /// Thread i runs on `cpus[i % cpus.size()]`.
  std::vector<unsigned> cpus;
  Calibration calibration;
  /// The CPUs whose time the threads can really have.
  std::size_t usable_cpus = 0;
};

/// The life of the child process: one pinned thread for each worker, running batch after batch.
[[noreturn]] void serve_batches(const Subject& subject, const ThreadSetup& setup,
                                const SharedBatch& batch);

}  // namespace jostle
