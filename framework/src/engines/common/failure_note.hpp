#pragma once

#include <array>
#include <atomic>
#include <string>
#include <string_view>

namespace jostle {

/// The first check or assertion that failed on a real thread. It lives in memory that outlasts the
/// thread's process.
class FailureNote {
 public:
  /// Null unless this process runs a subject on real threads.
  static inline FailureNote* of_process = nullptr;

  void write(std::string_view text) {
    // Relaxed: it is read once the process has ended.
    if (!is_taken_.exchange(true, std::memory_order_relaxed))
      text.copy(text_.data(), text_.size() - 1);
  }
  /// Empty if none has failed.
  std::string read() const { return text_.data(); }

 private:
  std::atomic<bool> is_taken_{false};
  std::array<char, 1024> text_{};
};

}  // namespace jostle
