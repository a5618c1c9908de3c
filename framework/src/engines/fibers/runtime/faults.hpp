#pragma once

#include <array>
#include <csignal>

#include "engines/fibers/runtime/subject_state.hpp"

namespace jostle {

/// While this lives, a crash on a fiber ends its round, and a timer lets the other fibers run when
/// one loops without reaching a hook. For the thread that runs the fibers.
class FaultHandlers {
 public:
  static constexpr std::array signals{SIGSEGV, SIGBUS, SIGFPE, SIGABRT, SIGTRAP, SIGILL};

  FaultHandlers(Simulator& simulator, SubjectState& state);
  FaultHandlers(const FaultHandlers&) = delete;
  FaultHandlers& operator=(const FaultHandlers&) = delete;
  ~FaultHandlers();

  /// Installs the handler of one of them, perhaps again.
  static void handle(int signal);
  /// The handler of the signals of a crash.
  static void on_fault(int signal, siginfo_t* info, void* context);

 private:
  /// A handler has no other way to them.
  static inline FaultHandlers* installed_ = nullptr;

  Simulator& simulator_;
  SubjectState& state_;
};

}  // namespace jostle
