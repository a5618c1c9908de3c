#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "engines/common/failure_note.hpp"

// What a program's calls of jostle::print, choose and expect do on real threads.
namespace jostle {

/// One run of a program on real threads. It lives in memory that outlasts the run's process.
struct RealProgram {
  std::atomic<std::uint64_t> random{0};
  std::atomic<std::uint32_t> prints{0};
  std::array<int, 256> printed{};
  FailureNote failure{};
  std::atomic<bool> is_dropped{false};

  /// Null unless this process runs a program.
  static RealProgram* current();
  /// For the rest of its life.
  void run_in_this_process();
};

}  // namespace jostle
