#pragma once

#include <span>
#include <vector>

#include "engines/fibers/memory/heap.hpp"

namespace jostle {

/// A copy of the subject's heap and statics, to go back to. Large stretches are write-protected, so
/// that going back copies only the pages that rounds write to, also from code without hooks.
class Snapshot {
 public:
  /// `more` is other memory to keep, such as thread-locals.
  explicit Snapshot(std::span<const std::span<char>> more = {});
  Snapshot(const Snapshot&) = delete;
  Snapshot& operator=(const Snapshot&) = delete;
  ~Snapshot() { unprotect(); }

  /// False if the subject has so much memory that a copy would not pay.
  static bool is_affordable();
  void restore();

  /// Until a handler of SIGSEGV calls `absorbs_fault`, no page is protected.
  static void allow_protection() { may_protect_ = true; }
  /// Whether it was the first write to a protected page, which may now be made again.
  static bool absorbs_fault(const void* address);

 private:
  struct Stretch {
    std::span<char> memory;
    std::vector<char> copy;
    /// The whole pages in it, if they are protected.
    std::span<char> pages = {};
  };
  struct Page {
    char* memory;
    const char* copy;
  };

  void protect();
  void unprotect();

  static inline bool may_protect_ = false;
  /// Only one at a time knows which pages were written.
  static inline Snapshot* protecting_ = nullptr;

  std::size_t heap_top_;
  std::vector<Stretch> stretches_;
  std::vector<Page> written_;
  std::size_t restores_ = 0;
};

}  // namespace jostle
