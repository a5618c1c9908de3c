#pragma once

#include <csignal>

namespace jostle {

/// From now on, in this process, a crash on a fiber ends its round, and a timer lets the other
/// fibers run when one loops without reaching a hook. For the thread that runs the fibers, before
/// it makes a Runtime.
void catch_fiber_faults();

/// The handler of the signals of a crash.
void on_fault(int signal, siginfo_t* info, void* context);

}  // namespace jostle
