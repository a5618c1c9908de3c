// A test may replace `operator delete`, so here the engine keeps its own to itself, in place of
// those that intercept/heap.cpp offers to a scenario's libraries.

#include <cstdlib>

// NOLINTBEGIN(bugprone-macro-parentheses)
#define JOSTLE_OWN_DELETE(name, symbol)                                   \
  [[gnu::visibility("hidden")]] void own_##name(void* block) asm(symbol); \
  void own_##name(void* block) { std::free(block); }

#define JOSTLE_OWN_DELETES(kind, symbol)                             \
  JOSTLE_OWN_DELETE(kind, symbol)                                    \
  JOSTLE_OWN_DELETE(kind##_sized, symbol "m")                        \
  JOSTLE_OWN_DELETE(kind##_nothrow, symbol "RKSt9nothrow_t")         \
  JOSTLE_OWN_DELETE(kind##_aligned, symbol "St11align_val_t")        \
  JOSTLE_OWN_DELETE(kind##_sized_aligned, symbol "mSt11align_val_t") \
  JOSTLE_OWN_DELETE(kind##_aligned_nothrow, symbol "St11align_val_tRKSt9nothrow_t")

JOSTLE_OWN_DELETES(delete, "_ZdlPv")
JOSTLE_OWN_DELETES(delete_array, "_ZdaPv")
// NOLINTEND(bugprone-macro-parentheses)
