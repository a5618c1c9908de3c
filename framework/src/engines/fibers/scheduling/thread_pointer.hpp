#pragma once

#include <cstdint>

// Thread-local storage is found through a register. Where only a system call can set it, as on
// x86-64 without FSGSBASE, a switch leaves it alone, and changes the words that it points to. Code
// that is compiled with -mno-tls-direct-seg-refs, or that calls __tls_get_addr, goes by those
// words. The C library goes by the register, which is therefore set when a fiber calls it.

namespace jostle {

inline void* thread_pointer() {
#if defined(__x86_64__)
  void* pointer = nullptr;
  asm volatile("mov %%fs:0, %0" : "=r"(pointer));
  return pointer;
#else
  return __builtin_thread_pointer();
#endif
}

/// A call that goes by the register, and may call the subject back.
struct LibraryCall {
  const void* const* return_slot = nullptr;
  const void* return_address = nullptr;

  /// Once it has returned, its caller's next call overwrites the slot.
  bool may_be_running() const { return return_slot != nullptr && *return_slot == return_address; }
};

/// Gives the running code the thread-local storage of one thread or another.
class ThreadPointerSwitch {
 public:
  /// The start of glibc's tcbhead_t on x86-64.
  struct Head {
    void* pointer;
    void* modules;
    void* self;
  };
  struct Storage {
    explicit Storage(void* pointer = thread_pointer())
        : head(static_cast<Head*>(pointer)), modules(head->modules) {}

    Head* head;
    void* modules;
    LibraryCall call;
  };

  /// `home` is the calling thread's own, whose code always needs the register.
  explicit ThreadPointerSwitch(Storage& home);

  /// False without FSGSBASE, or if JOSTLE_NO_FSGSBASE is set.
  bool sets_register() const { return sets_register_; }

  [[gnu::always_inline]] void switch_to(Storage& from, Storage& to) {
    if (sets_register_) return write_register(to.head);
    from.modules = real_->head->modules;
    if ((&to == &home_ || to.call.may_be_running()) && real_ != &to) [[unlikely]]
      move_register(to);
    *real_->head = {to.head, to.modules, to.head};
  }

  /// Until the next switch, and for as long as `call` runs.
  void prepare_for_library(Storage& running, LibraryCall call);

 private:
  static void write_register(void* pointer) {
#if defined(__x86_64__)
    asm volatile("wrfsbase %0" : : "r"(pointer) : "memory");
#else
    asm volatile("msr tpidr_el0, %0" : : "r"(pointer) : "memory");
#endif
  }
  void move_register(Storage& to);

  bool sets_register_ = true;
  Storage& home_;
  /// What the register points to.
  Storage* real_ = &home_;
};

}  // namespace jostle
