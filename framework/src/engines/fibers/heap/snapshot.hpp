#pragma once

#include <span>
#include <vector>

#include <utility>
#include "engines/fibers/heap/heap.hpp"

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
  /// Each of its later calls copies all, unless `protect` has been called.
  void restore();
  /// Just after `restore`, if a handler of SIGSEGV calls `absorbs_fault`, and no other snapshot is
  /// protecting.
  void protect();
  void unprotect();
  /// Ends all protection for good, since a system call that meets it fails with EFAULT.
  static void let_kernel_write() {
    if (!std::exchange(kernel_writes_, true) && protecting_ != nullptr) protecting_->unprotect();
  }
  /// Whether it was the first write to a protected page, which may now be made again.
  bool absorbs_fault(const void* address);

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

  static inline Snapshot* protecting_ = nullptr;
  static inline bool kernel_writes_ = false;

  std::size_t heap_top_;
  std::vector<Stretch> stretches_;
  std::vector<Page> written_;
  std::size_t restores_ = 0;
};

}  // namespace jostle
