#pragma once

#include <string>
#include <vector>

#include "check/history_checker.hpp"

namespace jostle {

/// What the viewer draws of a history: the calls that matter, and those around them.
struct Scene {
  struct Bar {
    ShownCall call;
    /// Its object was quiescent just before it.
    bool quiet_before = false;
  };

  /// In the order of the history. Their times are ranks.
  std::vector<Bar> bars;
  std::uint64_t history_calls = 0;
  /// The numbers of the calls that the witness is made of.
  std::vector<std::uint64_t> at_fault;
  /// As in Witness, but each by its call's number.
  std::vector<Remark> order;
  std::vector<Remark> blocked;
  /// The numbers of the calls that ran meanwhile, and may explain it.
  std::vector<std::uint64_t> context = {};
};

/// Without the history, or with one that the witness is not from, it has only the witness's calls.
Scene scene_of(const Witness& witness, const History* history, std::size_t most_calls);

/// The start of a history, with as much of a legal order as lies within it.
Scene opening_scene(const History& history, const Models& models,
                    std::span<const std::uint32_t> order, std::size_t most_calls);

}  // namespace jostle
