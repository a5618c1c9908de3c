#include "engines/common/real_run_notes.hpp"

#include <unistd.h>

#include "support/signals.hpp"

namespace jostle {
namespace {

void note_crash(int signal, siginfo_t* /*info*/, void* context) {
  // A child of the subject's may be meant to crash.
  if (RealRunNotes& notes = *RealRunNotes::of_process; notes.process == getpid()) {
    notes.crash = frames_from(interrupted_at(context));
    // The others are return addresses.
    ++notes.crash[0];
  }
  raise(signal);
}

}  // namespace

void RealRunNotes::take_from_now_on() {
  of_process = this;
  process = getpid();
  for (const int fault : {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT})
    handle_signal(fault, note_crash, static_cast<int>(SA_RESETHAND | SA_NODEFER));
}

}  // namespace jostle
