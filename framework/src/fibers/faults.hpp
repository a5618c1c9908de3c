#pragma once

namespace jostle {

/// From now on, in this process, a crash on a fiber ends its round, and a timer lets the other
/// fibers run when one loops without reaching a hook. For the thread that runs the fibers.
void catch_fiber_faults();

}  // namespace jostle
