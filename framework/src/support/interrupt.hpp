#pragma once

namespace jostle {

/// From now on SIGINT and SIGTERM only set a flag, so that the results so far can be kept.
void catch_interrupts();
bool interrupted();

}  // namespace jostle
