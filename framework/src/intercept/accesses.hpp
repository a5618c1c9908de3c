#pragma once

#include "intercept/real_functions.hpp"

// Reports a plain access. These must be used in the very function that the subject called.
namespace jostle {

[[gnu::always_inline]] inline void report_read(const void* address, std::size_t size) {
  if (Simulator* simulator = this_thread.simulator; simulator != nullptr && size > 0)
    simulator->read(address, size, JOSTLE_CALLER);
}

[[gnu::always_inline]] inline void report_write(const void* address, std::size_t size) {
  if (Simulator* simulator = this_thread.simulator; simulator != nullptr && size > 0)
    simulator->write(address, size, JOSTLE_CALLER);
}

}  // namespace jostle
