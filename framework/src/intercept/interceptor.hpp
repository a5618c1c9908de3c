#pragma once

#include <pthread.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "intercept/step_kind.hpp"

// The other files of this folder catch what the subject does, and forward it to the engine that
// runs it, through the interface here. `pc` is always the place in the subject to return to.
namespace jostle {

__extension__ using Word = unsigned __int128;

/// An atomic access of 1, 2, 4, 8 or 16 bytes.
struct Atomic {
  volatile void* address;
  const void* pc;
  std::uint8_t size;
  std::memory_order order;
};

enum class Update : std::uint8_t { exchange, add, subtract, bit_and, bit_or, bit_xor, nand };

/// What an update writes, before it is cut to its size.
constexpr Word apply(Update update, Word old, Word operand) {
  switch (update) {
    case Update::add: return old + operand;
    case Update::subtract: return old - operand;
    case Update::bit_and: return old & operand;
    case Update::bit_or: return old | operand;
    case Update::bit_xor: return old ^ operand;
    case Update::nand: return ~(old & operand);
    default: return operand;
  }
}

/// The subject's atomic operations, which either engine carries out in its own way.
class Interceptor {
 public:
  virtual Word load(const Atomic& atomic) = 0;
  virtual void store(const Atomic& atomic, Word value) = 0;
  /// Gives the value before.
  virtual Word update(const Atomic& atomic, Update update, Word operand) = 0;
  /// If it fails, `expected` becomes what it read.
  virtual bool compare_exchange(const Atomic& atomic, Word& expected, Word desired,
                                std::memory_order on_failure, bool weak) = 0;
  virtual void fence(std::memory_order order, const void* pc) = 0;

 protected:
  ~Interceptor() = default;
};

/// A simulated clock, in nanoseconds since 1970.
using VirtualTime = std::uint64_t;
inline constexpr VirtualTime no_timeout = UINT64_MAX;

enum class Wakeup : std::uint8_t { notified, timeout, spurious };

/// A thread that blocks until a lock is free cannot take its step before the unlock of a mutex.
enum class TurnPurpose : std::uint8_t { other, block_for_lock, unlock_mutex };

/// A function that the instrumented copy calls and does not define. cmake/seal lays these out.
struct Import {
  const void* function;
  const char* symbol;
  /// Once set, its calls are no longer reported.
  bool is_ignored;
};

/// A key of thread-specific data, or a file descriptor.
struct Handle {
  bool is_file;
  int number;
  bool operator==(const Handle&) const = default;
};

/// An engine that also stands in for memory, waiting and time. On real threads those stay real.
class Simulator : public Interceptor {
 public:
  // Memory.
  virtual void read(const void* address, std::size_t size, const void* pc) = 0;
  virtual void write(const void* address, std::size_t size, const void* pc) = 0;
  virtual void access_volatile(const void* address, std::size_t size, bool writes,
                               const void* pc) = 0;
  /// Null if there is no memory.
  virtual void* allocate(std::size_t bytes, std::size_t alignment, const void* pc) = 0;
  /// For a block of `allocate`.
  virtual void deallocate(void* block, const void* pc) = 0;
  /// Other memory has gone back to its allocator, which orders its next use after its last.
  virtual void forget(const void* address, std::size_t bytes) = 0;

  // Waiting. `object` is a lock, a condition variable, a semaphore or a futex word.
  /// Returns when it is this thread's turn to take a step on the object, whose state is in its
  /// first `size` bytes. That is 0 if the step does not touch it.
  virtual void await_turn(StepKind kind, const void* object, std::size_t size, const void* pc,
                          TurnPurpose purpose) = 0;
  /// Within a step that is about to sleep on it.
  virtual int read_futex(const int* word, const void* pc) = 0;
  virtual void tried_to_acquire(const void* object, bool succeeded, const void* pc) = 0;
  /// Wakes all that sleep on the object.
  virtual void released(const void* object, const void* pc) = 0;
  virtual Wakeup sleep(const void* object, VirtualTime deadline, bool may_be_spurious,
                       const void* pc) = 0;
  virtual std::size_t wake(const void* object, std::size_t most, const void* pc) = 0;
  virtual void yield(VirtualTime duration, const void* pc) = 0;
  /// As if every thread ran a seq_cst fence.
  virtual void fence_all_threads(const void* pc) = 0;
  virtual VirtualTime time() const = 0;
  /// The subject looks at the clock, which then moves on.
  virtual VirtualTime read_clock(const void* pc) = 0;

  // Threads.
  virtual std::uint32_t thread() const = 0;
  /// Differs from round to round, so that what an abandoned round left half done can be told.
  virtual std::uint32_t round() const = 0;
  virtual pthread_t start_thread(void* (*body)(void*), void* argument, bool is_detached,
                                 const void* pc) = 0;
  /// These two give 0 or an error number.
  virtual int join_thread(pthread_t handle, void** result, VirtualTime deadline,
                          const void* pc) = 0;
  virtual int detach_thread(pthread_t handle) = 0;
  [[noreturn]] virtual void exit_thread(void* result) = 0;
  [[noreturn]] virtual void exit_process(int status, const void* pc) = 0;
  virtual void at_thread_exit(void (*destructor)(void*), void* object) = 0;
  virtual void set_thread_specific(unsigned key, const void* value) = 0;
  virtual const void* thread_specific(unsigned key) const = 0;
  /// The key is deleted, and its number may come again.
  virtual void forget_key(unsigned key) = 0;
  /// The subject has made or closed one. When the subject is put back, the newer ones are closed.
  virtual void note_handle(Handle handle, bool is_open) = 0;
  virtual bool has_handle(Handle handle) const = 0;

  // Code that was compiled without the hooks is about to run.
  virtual void call_import(Import& import, const void* first_argument, const void* pc) = 0;
  virtual void call_pointer(const void* function, const void* first_argument, const void* pc) = 0;

  // What the subject says to Jostle.
  virtual std::uint32_t choose(std::uint32_t options, const void* pc) = 0;
  virtual void print(int value, const void* pc) = 0;
  virtual void mark(const char* label, const void* pc) = 0;
  [[noreturn]] virtual void crash(const char* cause, const void* pc) = 0;
  /// `what` ends the sentence "The subject...".
  [[noreturn]] virtual void give_up(const char* what) = 0;

 protected:
  ~Simulator() = default;
};

/// Who gets the calls of this thread.
struct ThisThread {
  Interceptor* interceptor;
  /// Null on a real thread.
  Simulator* simulator;
};

extern constinit thread_local ThisThread this_thread __attribute__((tls_model("initial-exec")));

/// While this lives, a fiber's locks, clock and threads are the real ones.
class OutsideSubject {
 public:
  OutsideSubject() : simulator_(std::exchange(this_thread.simulator, nullptr)) {}
  OutsideSubject(const OutsideSubject&) = delete;
  OutsideSubject& operator=(const OutsideSubject&) = delete;
  ~OutsideSubject() { this_thread.simulator = simulator_; }

 private:
  Simulator* simulator_;
};

/// Where the blocks of `Simulator::allocate` lie. Any code may free them, which off the fibers does
/// nothing.
struct SimulatedHeap {
  std::uintptr_t begin = 0;
  std::size_t bytes = 0;
  std::size_t (*size_of)(const void* block) = nullptr;
  /// For the initializers of the subject's statics. Null once a run has begun.
  void* (*allocate_before_main)(std::size_t bytes, std::size_t alignment) = nullptr;

  bool contains(const void* block) const {
    return reinterpret_cast<std::uintptr_t>(block) - begin < bytes;
  }
};

extern constinit SimulatedHeap simulated_heap;

}  // namespace jostle
