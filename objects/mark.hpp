#pragma once

#ifdef JOSTLE_INSTRUMENTED
extern "C" void jostle_mark(const char* label);
#endif

namespace objects {

/// Says that the step just taken is where the call takes effect, unless the call marks a later one.
/// Outside Jostle's instrumented build it compiles to nothing.
inline void mark([[maybe_unused]] const char* label = "") {
#ifdef JOSTLE_INSTRUMENTED
  jostle_mark(label);
#endif
}

}  // namespace objects
