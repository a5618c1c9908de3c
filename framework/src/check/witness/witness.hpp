#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "check/models/model.hpp"
#include "check/parts/condition.hpp"
#include "check/parts/part.hpp"

namespace jostle {

/// A call in words, free of the history that it came from.
struct ShownCall {
  /// Empty if the history names no threads.
  std::string thread;
  std::string object;
  std::string text;
  Time invoked = 0;
  Time returned = never;
  /// Its place in the whole history, from 1.
  std::uint64_t number = 0;
  std::uint32_t line = 0;
  /// Under quiescent consistency, its busy period.
  std::uint32_t period = 0;
  bool given = false;
};

/// A remark on the call at an index of `Witness::calls`.
struct Remark {
  std::size_t call = 0;
  std::string text;
};

struct Witness {
  std::vector<ShownCall> calls;
  /// Calls that belong to the evidence, but are too many to show.
  std::uint64_t omitted = 0;
  std::uint64_t history_calls = 0;
  std::string reason;
  /// The longest legal order, with the model's state after each call.
  std::vector<Remark> legal_start;
  /// The calls that could come next, with why each cannot.
  std::vector<Remark> blocked;
  /// Calls that the proof does not need, but that overlap its calls and may be the cause.
  std::vector<ShownCall> context;

  /// In the order of the history.
  std::vector<ShownCall> with_context() const;
};

struct Reduced {
  Excerpt excerpt;
  /// Set where the reason is an argument about the whole history, which the calls only point at.
  std::string reason;
};

ShownCall show(const Call& call, std::size_t index, const History& history);

Witness describe(Condition condition, const Reduced& reduced, const History& history,
                 const Models& models, const Budget& budget);

/// For a crash or a hang: the pending calls and the few before them.
Witness last_calls(const History& history, std::string reason);

}  // namespace jostle
