#pragma once

#include "engines/fibers/primitives/atomics.hpp"
#include "engines/fibers/primitives/waitable.hpp"

namespace jostle {

/// The word of a once-flag, or the guard of a static variable. Others wait for the thread that
/// initializes it, and synchronize with it. Meanwhile the word names the round, so that a round
/// that is abandoned in the middle holds up no later one.
class Once {
 public:
  /// What the word holds in the end.
  enum Done : std::uint32_t { of_guard = 1, of_flag = 2 };

  Once(Steps& steps, void* word, Done done, const void* pc)
      : waitable_(steps, word, pc), word_(static_cast<std::uint32_t*>(word)), done_(done) {}

  /// Whether it is this thread that must initialize it.
  bool begin() const {
    waitable_.acquire(no_timeout, [&] { return *word_ != busy(); });
    if ((*word_ & done_) != 0) return false;
    *word_ = busy();
    return true;
  }
  void finish() const { end_with(done_); }
  /// After an exception the next thread tries again.
  void abort() const { end_with(0); }

  void run(void (*initialize)()) const {
    // The libraries' own flags, such as the unwinder's, are no steps once they are set.
    if (*word_ == done_ && !is_subject_code(waitable_.pc())) return;
    if (access_byte(AtomicKind::load, std::memory_order_acquire, 0) == done_ || !begin()) return;
    // No handler, since the unwinding of a thread that exits is no C++ exception.
    struct Ending {
      ~Ending() { has_returned ? once.finish() : once.abort(); }
      const Once& once;
      bool has_returned = false;
    } ending{*this};
    waitable_.steps().call_back(reinterpret_cast<const void*>(initialize), initialize);
    ending.has_returned = true;
  }

 private:
  std::uint32_t busy() const { return waitable_.steps().heap.round() << 9 | 1U << 8; }
  Word access_byte(AtomicKind kind, std::memory_order order, std::uint32_t value) const {
    return perform(waitable_.steps(), {kind, 1, word_, waitable_.pc(), order, value}).old;
  }
  void end_with(std::uint32_t value) const {
    // The compiler's own check of a guard is an acquire load of this byte.
    access_byte(AtomicKind::store, std::memory_order_release, value);
    *word_ = value;
    waitable_.release();
  }

  Waitable waitable_;
  std::uint32_t* word_;
  Done done_;
};

}  // namespace jostle
