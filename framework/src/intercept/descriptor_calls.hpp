#pragma once

#include "intercept/cancellation.hpp"
#include "intercept/stand_in.hpp"

// For the stand-ins of functions on descriptors. Off the fibers each only makes its real call.

namespace jostle {

/// Null off the fibers. A real function follows.
inline Descriptors* descriptors() {
  prepare_for_library();
  return this_thread.simulator == nullptr ? nullptr : &this_thread.simulator->descriptors;
}

inline OpenFile* own_file(int file) {
  return descriptors() == nullptr ? nullptr : descriptors()->table.find(file);
}

/// For a call that never blocks.
template <class Attempt>
[[gnu::always_inline]] inline int use_file(const char* name, int file, const Attempt& attempt) {
  return static_cast<int>(descriptors() == nullptr
                              ? attempt(file)
                              : descriptors()->use({name, JOSTLE_CALLER, file}, attempt));
}

inline int close_file(int file, const void* pc) {
  return static_cast<int>(descriptors()->close(
      {"close", pc, file}, [](int open) { return this_thread.simulator->loopback.close(open); }));
}

/// Around a call that may block.
template <class Wait>
[[gnu::always_inline]] inline long as_cancellation_point(const Wait& wait) {
  enter_cancellation_point();
  const long result = wait();
  leave_cancellation_point(result < 0 ? EINTR : 0);
  return result;
}

/// For the result of a call that has written an object of the subject's, unless it failed.
template <class Result>
[[gnu::always_inline]] inline Result with_write(Result result, const void* object,
                                                std::size_t bytes) {
  if (result >= 0 && object != nullptr) report_write(object, bytes);
  return result;
}

/// The running thread is about to start a process, which gets its descriptors.
inline void note_child_process() {
  Simulator* simulator = this_thread.simulator;
  if (simulator == nullptr) return;
  simulator->loopback.note_child();
  simulator->signals.note_child();
  simulator->descriptors.share_all();
}

}  // namespace jostle
