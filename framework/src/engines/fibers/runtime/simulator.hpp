#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engines/fibers/memory/heap_watch.hpp"
#include "engines/fibers/memory/memory_model.hpp"
#include "engines/fibers/runtime/call_log.hpp"
#include "engines/fibers/runtime/foreign_code.hpp"
#include "engines/fibers/runtime/graph_builder.hpp"
#include "engines/fibers/runtime/site_log.hpp"
#include "engines/fibers/runtime/thread_locals.hpp"
#include "engines/fibers/scheduling/run_mode.hpp"
#include "intercept/real_atomics.hpp"

namespace jostle {

/// A place at which the subject ran code that the engine cannot see into.
struct UnseenUse {
  /// Null for inline assembly and volatile accesses.
  const void* function = nullptr;
  const void* pc = nullptr;
  /// `free` for an allocator, `plain_read` for a volatile access, else `unseen`.
  StepKind kind = StepKind::unseen;
};

/// Turns what the subject does on a fiber into steps: each waits for its turn from the scheduler,
/// takes effect, and is shown to the heap watch, the memory model and the tracer.
class FiberSimulator final : public Simulator {
 public:
  FiberSimulator(const Subject& subject, Contexts& contexts, Scheduler& scheduler, CallLog& calls,
                 Tracer& tracer);

  /// The one that runs the calling fiber, or null.
  static FiberSimulator* current() { return static_cast<FiberSimulator*>(this_thread.simulator); }
  /// The same, also while the engine's own code runs on the fiber.
  static FiberSimulator* of_this_fiber() {
    return this_thread.interceptor == &real_atomics
               ? nullptr
               : static_cast<FiberSimulator*>(this_thread.interceptor);
  }

  // For the runtime.
  void begin_round(std::size_t threads, RunMode mode, Time first_stamp);
  /// While the object is made or destroyed, nothing can race.
  void set_is_only_thread(bool is_only) { watches_races_ = mode_.weak && !is_only; }
  /// Only plain accesses in here are steps, in place of all.
  void narrow_plain_steps(const void* first, std::size_t bytes);
  /// A call begins or ends. `method` is the running thread's from now on, or none.
  void enter(std::optional<std::uint16_t> method);
  /// Sets `entry` at the next step, if that is in the same call.
  void find_entry(const void*& entry) { entry_wanted_ = &entry; }
  /// The life of a thread that the subject has started.
  void run_started_thread();
  /// `result` is set if the body calls pthread_exit.
  static void run_until_exit(const std::function<void()>& body, void*& result);
  void await_started_threads(VirtualTime patience);
  const std::vector<int>& printed() const { return printed_; }
  Time stamp() { return mode_.weak ? model_.tick() : ++latest_stamp_; }
  Time latest_stamp() const { return latest_stamp_; }
  /// Null unless the round is under the C++ memory model.
  MemoryModel* model() { return mode_.weak ? &model_ : nullptr; }
  Scheduler& scheduler() { return scheduler_; }
  GraphBuilder& graph() { return graph_; }
  /// All that the first so many threads have done happens before all that they do next.
  void order_threads(std::size_t count);
  const std::vector<Race>& races() const { return model_.races(); }
  HeapWatch& heap() { return heap_; }
  const HeapWatch& heap() const { return heap_; }
  /// Of the latest crash, or why the engine gave up.
  std::string& cause() { return cause_; }
  const std::string& cause() const { return cause_; }

  // Of all rounds.
  /// The first use in each method.
  const std::vector<std::optional<UnseenUse>>& unseen_uses() const { return unseen_uses_; }
  /// The first call that may have kept a pointer, or allocated, where the engine cannot look.
  const std::optional<UnseenUse>& unseen_memory() const { return unseen_memory_; }
  const ForeignCode& foreign_code() const { return foreign_code_; }
  SiteLog& sites() { return sites_; }
  const SiteLog& sites() const { return sites_; }
  ThreadLocals& locals() { return locals_; }
  std::uint64_t activity() const { return activity_; }
  bool has_started_threads() const { return has_started_threads_; }
  /// Whether the subject has changed memory other than its heap, statics and thread-locals.
  bool has_state_elsewhere() const { return has_state_elsewhere_ || unseen_memory_.has_value(); }
  /// The keys and the files that the subject has made and still has.
  std::size_t handles() const { return handles_.size(); }
  bool has_open_files() const;
  void close_handles_from(std::size_t first);

  // For signal handlers.
  void run_assembly(const void* pc) { take_unseen_step({nullptr, pc}); }
  VirtualTime read_counter();
  /// From a timer, which came at `pc`: lets the others run if no hook has for a while.
  void on_tick(const void* pc);
  bool is_in_guard(const void* address) const;

  Word load(const Atomic& atomic) override;
  void store(const Atomic& atomic, Word value) override;
  Word update(const Atomic& atomic, Update update, Word operand) override;
  bool compare_exchange(const Atomic& atomic, Word& expected, Word desired,
                        std::memory_order on_failure, bool weak) override;
  void fence(std::memory_order order, const void* pc) override;

  void read(const void* address, std::size_t size, const void* pc) override;
  void write(const void* address, std::size_t size, const void* pc) override;
  void access_volatile(const void* address, std::size_t size, bool writes, const void* pc) override;
  void* allocate(std::size_t bytes, std::size_t alignment, const void* pc) override;
  void deallocate(void* block, const void* pc) override;
  void forget(const void* address, std::size_t bytes) override;

  void await_turn(StepKind kind, const void* object, std::size_t size, const void* pc,
                  TurnPurpose purpose) override;
  int read_futex(const int* word, const void* pc) override;
  void tried_to_acquire(const void* object, bool succeeded, const void* pc) override;
  void released(const void* object, const void* pc) override;
  Wakeup sleep(const void* object, VirtualTime deadline, bool may_be_spurious,
               const void* pc) override;
  std::size_t wake(const void* object, std::size_t most, const void* pc) override;
  void yield(VirtualTime duration, const void* pc) override;
  void fence_all_threads(const void* pc) override;
  VirtualTime time() const override { return scheduler_.time(); }
  VirtualTime read_clock(const void* pc) override;

  std::uint32_t thread() const override { return scheduler_.current(); }
  std::uint32_t round() const override { return heap_.round(); }
  pthread_t start_thread(void* (*body)(void*), void* argument, bool is_detached,
                         const void* pc) override;
  int join_thread(pthread_t handle, void** result, VirtualTime deadline, const void* pc) override;
  int detach_thread(pthread_t handle) override;
  [[noreturn]] void exit_thread(void* result) override;
  [[noreturn]] void exit_process(int status, const void* pc) override;
  void at_thread_exit(void (*destructor)(void*), void* object) override;
  void set_thread_specific(unsigned key, const void* value) override;
  const void* thread_specific(unsigned key) const override {
    return locals_.specific(thread(), key);
  }
  void forget_key(unsigned key) override {
    for (auto& [owner, value] : locals_.registry().specific)
      value = owner.second == key ? nullptr : value;
  }
  void note_handle(Handle handle, bool is_open) override;
  bool has_handle(Handle handle) const override;
  std::uint32_t choose(std::uint32_t options, const void* pc) override;
  void print(int value, const void* pc) override;
  void call_import(Import& import, const void* first_argument, const void* pc) override;
  void call_pointer(const void* function, const void* first_argument, const void* pc) override;
  void mark(const char* label, const void* pc) override;
  [[noreturn]] void crash(const char* cause, const void* pc) override;
  [[noreturn]] void give_up(const char* what) override;

 private:
  /// A loop on plain memory gives way after this many accesses, in case it is waiting.
  static constexpr std::uint32_t longest_plain_run = 4096;

  struct StartedThread {
    /// Joining waits on this word.
    std::uint32_t has_ended = 0;
    /// Joined or detached.
    bool is_released = false;
    void* (*body)(void*) = nullptr;
    /// Once it has ended, its result.
    void* argument = nullptr;
  };

  struct Accessed {
    Word old;
    bool wrote;
  };

  /// What one thread does alone is ordered with all else, and needs no events.
  bool builds_graph() { return mode_.exact && !scheduler_.is_alone() && has_room_in_graph(); }
  bool has_room_in_graph();
  void leave_graph(const char* why);
  Accessed access_exactly(const GraphBuilder::Request& request, Update update = Update::exchange,
                          Word operand = 0, bool may_fail = false);
  void model_access(const GraphBuilder::Request& request, GraphBuilder::Id id);

  /// Returns when it is this fiber's turn to take the step.
  [[gnu::always_inline]] void before(StepKind kind, const void* pc,
                                     const volatile void* address = nullptr) {
    ++activity_;
    if (entry_wanted_ != nullptr) note_entry(pc);
    if (tracer_.is_on()) tracer_.intends(pc);
    scheduler_.before(kind, address, pc);
    sites_.step(pc, address, kind, scheduler_.current());
    plain_run_ = 0;
    if (mode_.weak) model_.at_step(tracer_.next_step());
  }
  void touch(const volatile void* address, std::size_t size, StepKind kind, const void* pc) {
    const auto number = reinterpret_cast<std::uintptr_t>(address);
    if (!heap_.is_plainly_live(number, size)) touch_slowly(number, size, kind, pc);
  }
  void touch_slowly(std::uintptr_t address, std::size_t size, StepKind kind, const void* pc);
  void note_entry(const void* pc);
  StartedThread* started_as(pthread_t handle);
  void note(StepKind kind, const void* object, const void* pc, std::uint64_t value = 0) {
    if (tracer_.is_on())
      tracer_.add(
          {.kind = kind, .address = reinterpret_cast<std::uintptr_t>(object), .value = value}, pc);
  }
  Word begin_atomic(StepKind kind, const Atomic& atomic);
  void note_effect(const Atomic& atomic, bool changes);
  void write_update(const Atomic& atomic, Word old, Word value);
  void access_plain(const void* address, std::size_t size, StepKind kind, const void* pc);
  void access_watched(const void* address, std::size_t size, StepKind kind, bool is_step,
                      const void* pc);
  void give_way(const void* pc);
  void call_foreign(ForeignKind kind, const void* function, const void* argument, const void* pc);
  void take_unseen_step(const UnseenUse& use);
  void resume_in_unseen_code(const void* pc);

  const Subject& subject_;
  Contexts& contexts_;
  Scheduler& scheduler_;
  CallLog& calls_;
  Tracer& tracer_;
  HeapWatch heap_{scheduler_, tracer_};
  MemoryModel model_{scheduler_};
  GraphBuilder graph_{scheduler_, contexts_};
  ForeignCode foreign_code_;
  SiteLog sites_;
  ThreadLocals locals_{contexts_};
  /// It has room for all, since fibers keep references into it.
  std::vector<StartedThread> started_;
  std::vector<Handle> handles_;
  std::vector<int> printed_;
  const void** entry_wanted_ = nullptr;

  RunMode mode_;
  bool watches_plain_ = false;
  bool watches_races_ = false;
  /// The latest turn on an object was to acquire it.
  bool is_taking_lock_ = false;
  bool ran_unseen_code_ = false;
  bool shares_exceptions_ = false;
  bool has_started_threads_ = false;
  bool has_state_elsewhere_ = false;
  std::uint32_t plain_run_ = 0;
  std::uint32_t plain_writes_ = 0;
  std::uintptr_t fine_from_ = 0;
  std::size_t fine_bytes_ = SIZE_MAX;
  Time latest_stamp_ = 0;
  /// Counts the calls of hooks.
  std::uint64_t activity_ = 0;
  std::uint64_t activity_at_tick_ = 0;
  /// While `activity_` stays at this, the running fiber is in precompiled code.
  std::uint64_t activity_in_foreign_code_ = UINT64_MAX;
  std::vector<std::optional<UnseenUse>> unseen_uses_;
  std::optional<UnseenUse> unseen_memory_;
  std::string cause_;
};

inline void FiberSimulator::enter(std::optional<std::uint16_t> method) {
  ++activity_;
  plain_run_ = 0;
  entry_wanted_ = nullptr;
  if (mode_.exact && !scheduler_.is_in_task() && thread() < scheduler_.planned_threads())
    method ? graph_.begin_call() : graph_.end_call();
  scheduler_.self().method = method;
}

}  // namespace jostle
