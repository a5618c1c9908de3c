#pragma once

#include <sys/types.h>

#include "engines/common/failure_note.hpp"
#include "engines/common/unwinding.hpp"

namespace jostle {

/// What a program or a test leaves of one run on real threads. It lives in memory that outlasts the
/// run's process.
struct RealRunNotes {
  /// Null unless this process is part of such a run.
  static inline RealRunNotes* of_process = nullptr;

  /// How it first reached outside its process, as the end of the sentence "The subject...".
  FailureNote contact{};
  Frames crash = {};
  pid_t process = 0;

  /// For the rest of this process's life.
  void take_from_now_on();
};

}  // namespace jostle
