#pragma once

#include <pthread.h>

#include "engines/common/subject_code.hpp"
#include "engines/fibers/memory/exact_model.hpp"
#include "engines/fibers/memory/latest_store_model.hpp"
#include "engines/fibers/primitives/round_mode.hpp"
#include "engines/fibers/primitives/step_observer.hpp"
#include "engines/fibers/watchers/heap_watch.hpp"
#include "engines/fibers/watchers/site_log.hpp"
#include "engines/fibers/watchers/stack_watch.hpp"
#include "engines/fibers/watchers/unwritten_memory.hpp"

namespace jostle {

class OrderTable;

/// What every primitive needs to take a step: its turn from the scheduler, the round's memory
/// model, and the watchers that are to see it.
class Steps {
 public:
  struct Round {
    std::size_t threads = 0;
    std::size_t calls = 0;
    Time first_stamp = 0;
    RoundMode mode = {};
  };

  Steps(Contexts::Program program, RoundLimits limits, std::size_t methods);

  // At home.
  void begin_round(Strategy& strategy, const Round& round);
  const RoundMode& mode() const { return mode_; }
  /// While one thread makes or destroys the object, nothing can race.
  void stop_races() { may_race_ = false; }
  void let_threads_race() { may_race_ = has_happens_before_; }
  GraphBuilder& graph_builder() { return exact_.builder(); }
  const ExactModel& exact_model() const { return exact_; }
  /// Of the latest crash, or why the engine gave up.
  const std::string& cause() const { return cause_; }

  MemoryModel& model() const { return *model_; }
  /// Most rounds are sequential, have no trace, and keep their memory orders. For those `use` gets
  /// the model as its own type, so that the model's code is inlined.
  template <class Use>
  [[gnu::always_inline]] auto with_model(const Use& use) {
    if (is_unwatched_) [[likely]]
      return use(sequential_);
    return use(*model_);
  }
  SequentialModel* model_if_unwatched() { return is_unwatched_ ? &sequential_ : nullptr; }
  bool watches_plain_accesses() const { return watches_plain_accesses_; }
  bool may_race() const { return may_race_; }
  /// Whether some step of the round was one that sequential consistency does not allow.
  bool has_weak_step() const { return has_weak_step_; }

  // For the running fiber. `pc` is always the place in the subject to return to.
  std::uint32_t thread() const { return scheduler.current(); }
  /// Returns when it is this fiber's turn to take the step.
  void begin(StepKind kind, const void* pc, const volatile void* address = nullptr);
  [[gnu::always_inline]] void begin_unwatched(StepKind kind, const void* pc,
                                              const volatile void* address) {
    ++scheduler.activity;
    scheduler.await_step(kind, address, pc);
    scheduler.spins().note_step();
    sites.step(pc, address, kind, scheduler);
  }
  [[gnu::always_inline]] void touch(const volatile void* address, std::size_t bytes, StepKind kind,
                                    const void* pc) {
    const auto number = reinterpret_cast<std::uintptr_t>(address);
    if (!heap.is_plainly_live(number, bytes)) [[unlikely]]
      touch_slowly(number, bytes, kind, pc);
  }
  void trace(StepKind kind, const void* object, const void* pc, std::uint64_t value = 0) {
    if (tracer.is_on()) [[unlikely]]
      tracer.add(kind, object, value, pc);
  }
  void fence(std::memory_order order, const void* pc);
  /// In a thorough round: whether a read that found this has found uninitialized memory.
  bool is_uninitialized(const volatile void* address, const void* value, std::size_t bytes) {
    // Precompiled code writes without hooks.
    return UnwrittenMemory::is_fill(value, bytes) && !heap.has_state_elsewhere() &&
           unwritten.is_unwritten(reinterpret_cast<std::uintptr_t>(address), bytes);
  }
  void note_identity() const {
    if (observer != nullptr) observer->note_identity();
  }
  void note_weak_step() { has_weak_step_ = true; }
  /// For a loop that has had no step for long.
  void give_way(const void* pc);
  /// A call begins or ends. `method` is the running thread's from now on, or none.
  void enter(std::optional<std::uint16_t> method) {
    ++scheduler.activity;
    scheduler.spins().note_step();
    scheduler.self().method = method;
  }

  /// It is taken to synchronize with everything, so that a race that is found in spite of it is
  /// real.
  void run_unseen_code();
  /// Others have run while this fiber may have been waiting for them in precompiled code.
  void resume_at(const void* pc) {
    if (has_run_unseen_code_ && !is_subject_code(pc)) model_->order_all_threads();
  }
  /// The C++ library will run such code in the destructor of a key of its own.
  void expect_unseen_exits() { expects_unseen_exits_ = true; }
  bool expects_unseen_exits() const { return expects_unseen_exits_; }
  /// From now on a stall proves nothing, and fibers give up. `what` is as for `give_up`.
  void excuse_stalls(std::string_view what) { cause_ = what, scheduler.excuse_stalls(); }
  /// Its step goes to the kernel, and takes about so long there.
  void note_system_call(VirtualTime length) {
    ++scheduler.system_calls;
    if (scheduler.keeps_time_in_order()) scheduler.work_for(length);
  }
  /// Its sleep or its wait has lasted until a timeout.
  void note_time_passed() {
    if (scheduler.keeps_time_in_order()) model_->catch_up();
  }
  /// It is the only thread that a whole process has had, so whatever it does can be left to happen.
  bool is_only_thread() const { return is_process && scheduler.is_alone(); }
  /// Whether the engine must take care to call this function as a library's.
  static bool is_precompiled(const void* function) {
    return !is_subject_code(function) && !is_in_runtime_library(function);
  }
  template <class Call>
  void call_back(const void* function, const Call& call) {
    std::optional<LibraryScope> scope;
    if (is_precompiled(function)) scope.emplace(scheduler.contexts());
    call();
  }

  [[noreturn]] void crash(const char* cause, const void* pc);
  /// For `unsupported`, `cause` ends the sentence "The subject...".
  [[noreturn]] void end(End end, std::string_view cause);
  [[noreturn]] void give_up(std::string_view what) { end(End::unsupported, what); }

 private:
  void free_library_mutexes();
  void touch_slowly(std::uintptr_t address, std::size_t bytes, StepKind kind, const void* pc);

  bool is_unwatched_ = false;
  bool watches_plain_accesses_ = false;
  bool has_happens_before_ = false;
  bool may_race_ = false;
  bool has_run_unseen_code_ = false;
  bool expects_unseen_exits_ = false;
  bool has_weak_step_ = false;
  RoundMode mode_;

 public:
  Scheduler scheduler;
  Tracer tracer{scheduler};
  /// The first of the round.
  std::optional<Misuse> misuse;
  HeapWatch heap{scheduler, tracer, misuse};

  SiteLog sites;
  CallLog calls;
  /// The robust mutexes that are held.
  std::vector<pthread_mutex_t*> robust_mutexes;
  /// Those that precompiled code holds.
  std::vector<pthread_mutex_t*> library_mutexes;
  /// Null, but for --weaken and the replays of what it found.
  OrderTable* orders = nullptr;
  /// Null, but for a search of all executions.
  StepObserver* observer = nullptr;
  /// The subject is a whole executable, and each round has a process to itself.
  bool is_process = false;

 private:
  SequentialModel sequential_;
  CautiousModel cautious_{scheduler, tracer};
  ExactModel exact_{scheduler, tracer};
  LatestStoreModel latest_store_{scheduler, tracer};
  MemoryModel* model_ = &sequential_;
  std::string cause_;
  StackWatch stacks_{scheduler};

 public:
  /// Only in a thorough round. It comes last, away from what each step needs.
  UnwrittenMemory unwritten;
};

}  // namespace jostle
