#pragma once

#include <cstdint>

namespace jostle {

/// The things that a thread of the subject does, as far as an engine tells them apart.
enum class StepKind : std::uint8_t {
  load,
  store,
  /// Any read-modify-write that writes, a successful CAS too.
  update,
  failed_cas,
  fence,
  plain_read,
  plain_write,
  lock,
  unlock,
  sleep,
  wake,
  yield,
  /// Inline assembly, or a call of precompiled code.
  unseen,
  /// Of another thread.
  start,
  join,
  /// Of a thread that the subject started.
  end,
  // The rest are events in a trace, at which no thread is switched.
  invoke,
  respond,
  mark,
  free,
  crash,
  failed_check,
  timeout,
  spurious_wakeup,
  delay,
  choose,
  print,
  cancel,
  system_call,
  send_signal,
  handle_signal,
};

constexpr bool may_write(StepKind kind) {
  return kind == StepKind::store || kind == StepKind::update || kind == StepKind::plain_write ||
         kind == StepKind::lock || kind == StepKind::unlock || kind == StepKind::unseen;
}

constexpr bool is_synchronizing(StepKind kind) {
  return kind != StepKind::plain_read && kind != StepKind::plain_write && kind != StepKind::yield;
}

/// Whether an execution graph has an event for it that a replay must keep in order.
constexpr bool is_event(StepKind kind) {
  return is_synchronizing(kind) && kind != StepKind::fence && kind != StepKind::unseen;
}

}  // namespace jostle
