#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engines/fibers/watchers/step.hpp"

namespace jostle {

/// Something that a thread did to a block or a descriptor.
struct LifetimeEvent {
  std::uint32_t thread = 0;
  /// Only the first is known unless the round is traced.
  Frames frames = {};
};

/// A use of a freed block or a closed descriptor, or a second free or close. The round goes on
/// after it, as a program would.
struct Misuse {
  /// `free` for a second free or close.
  StepKind kind;
  const void* block = nullptr;
  std::size_t block_bytes = 0;
  LifetimeEvent access;
  LifetimeEvent release;
  LifetimeEvent allocation = {};
  /// The places in the trace of the access and of the first release.
  std::vector<std::uint32_t> steps;
  /// In a round that is not traced: what `Tracer::next_step` gave at the first release.
  std::uint32_t release_moment = 0;
  /// In place of a block, with the function that got it.
  std::optional<int> descriptor = {};
  const char* function = nullptr;
};

}  // namespace jostle
