#pragma once

#include <span>
#include <string>
#include <vector>

#include "check/coverage.hpp"
#include "fibers/block_cache.hpp"
#include "fibers/memory_model.hpp"
#include "fibers/scheduler.hpp"
#include "workload/record.hpp"
#include "workload/round_objects.hpp"

namespace jostle {

/// What counts as a step, and what is noted of it.
struct RunMode {
  /// Threads may also be switched before plain accesses.
  bool fine = false;
  /// Under the C++ memory model.
  bool weak = false;
  bool traced = false;
};

/// What a fiber notes of a call beside its Record.
struct CallNotes {
  /// When it marked its linearization point; 0 if it did not.
  Time marked = 0;
  /// Once it has returned.
  std::uint64_t steps = 0;
  /// Under the C++ memory model.
  VectorClock clock_at_invocation = {};
};

struct MethodSteps {
  std::uint64_t calls = 0;
  std::uint64_t most_steps = 0;
  /// Whether the hooks saw it use an atomic or a lock.
  bool visible = false;
};

/// Runs rounds of the instrumented scenario on fibers of the calling thread. The hooks call it.
class Runtime {
 public:
  Runtime(const Subject& subject, Scheduler::Limits limits);

  /// Unless the round finishes, its objects are abandoned as they are.
  End run(const Plan& plan, Strategy& strategy, RunMode mode = {});
  /// As if the threads had ended and new ones begun.
  void renew_threads();

  // Of the latest round.
  void assemble(const Plan& plan, History& history);
  const CallNotes& notes(std::size_t thread, std::size_t call) const {
    return lanes_[thread].notes[call];
  }
  std::span<const Record> records(std::size_t thread) const { return lanes_[thread].records; }
  /// Equal for rounds of one plan with the same events in the same order.
  std::uint64_t history_hash() const { return history_hash_; }
  /// Equal for rounds of one plan in which each call gave the same response.
  std::uint64_t responses_hash() const { return responses_hash_; }
  /// The calls, numbered as they were invoked, by their first update or lock, or else by their
  /// response. This order keeps real time, and for most objects it is legal.
  std::span<const std::uint32_t> likely_order() const { return likely_order_; }
  /// As if all calls were on one object.
  const Coverage& coverage() const { return coverage_; }
  bool has_marks() const { return has_marks_; }
  const std::vector<Step>& trace() const { return trace_; }
  /// Where each thread last was, or was about to step. Needs a traced round.
  const std::vector<Frames>& whereabouts() const { return whereabouts_; }
  const std::string& cause() const { return cause_; }

  // Of all rounds.
  const std::vector<MethodSteps>& method_steps() const { return method_steps_; }
  std::uint64_t abandoned_rounds() const { return abandoned_; }
  /// Whether abandoned objects take so much memory that the process had better end.
  bool has_leaked_enough() const { return leaked_enough_; }

  // For strategies.
  /// Threads start no more calls.
  void wind_down();
  Time latest_stamp() const { return clock_; }
  void stop_tracing() { mode_.traced = false; }
  /// `watcher` sees the first object just after it is made, and just before it is destroyed.
  void watch_objects(std::function<void(Chore, void*)> watcher) { watcher_ = std::move(watcher); }
  /// Only plain accesses in here are steps, in place of all.
  void narrow_plain_steps(const void* first, std::size_t bytes);

  // For the hooks.
  Scheduler& scheduler() { return scheduler_; }
  Contexts& contexts() { return contexts_; }
  /// Null unless the round is under the C++ memory model.
  MemoryModel* memory() { return mode_.weak && scheduler_.self().quiet == 0 ? &memory_ : nullptr; }
  const MemoryModel& memory_model() const { return memory_; }
  bool is_tracing() const { return mode_.traced; }

  /// Returns when it is this fiber's turn to take a step that synchronizes.
  void before(StepKind kind, const void* pc) {
    if (mode_.traced) trace_intent(pc);
    scheduler_.before(kind);
    plain_run_ = 0;
    if (mode_.weak) memory_.at_step(static_cast<std::uint32_t>(trace_.size()));
  }
  void may_take_effect() {
    std::optional<std::uint32_t>& call = lanes_[scheduler_.current()].unordered_call;
    if (call) likely_order_.push_back(*std::exchange(call, std::nullopt));
  }
  void plain(const void* address, std::size_t size, bool writes, const void* pc) {
    ++hook_calls_;
    if (contexts_.is_on_own_stack(reinterpret_cast<std::uintptr_t>(address))) return;
    if (writes) scheduler_.drifted();
    if (watches_plain_ || ++plain_run_ == longest_plain_run)
      plain_slowly(address, size, writes, pc);
  }
  /// Fills in the thread and the frames.
  void trace(Step step, const void* pc);
  void mark(const char* label, const void* pc);
  void* allocate(std::size_t bytes, std::size_t alignment);
  void release(void* block, const void* pc);
  [[noreturn]] void fail(End end, std::string_view cause, const void* pc);
  /// From a timer's signal, which came at `pc`: lets the others run if no hook has for a while.
  void on_tick(const void* pc);

 private:
  /// A loop on plain memory gives way after this many accesses, in case it is waiting.
  static constexpr std::uint32_t longest_plain_run = 4096;

  struct Lane {
    std::span<const Action> actions;
    std::uint32_t action = 0;
    std::uint32_t repeats = 0;
    /// Its current call, until that is in the likely order.
    std::optional<std::uint32_t> unordered_call;
    std::vector<Record> records;
    std::vector<CallNotes> notes;
  };

  [[noreturn]] void live(std::size_t thread);
  bool do_chores(std::span<const Chore> chores);
  void make_call(std::size_t thread);
  void settle(std::size_t thread);
  void open_barriers();
  Time stamp();
  void plain_slowly(const void* address, std::size_t size, bool writes, const void* pc);
  void give_way(const void* pc);
  void trace_intent(const void* pc);
  void complete_plain_write();

  const Subject& subject_;
  Contexts contexts_;
  Scheduler scheduler_;
  MemoryModel memory_{scheduler_};
  BlockCache blocks_;
  RoundObjects objects_;
  Assembler assembler_;
  RunMode mode_;
  Round round_;
  std::optional<Chore> chore_;
  std::function<void(Chore, void*)> watcher_;
  bool starting_ = false;
  bool winding_down_ = false;
  bool watches_plain_ = false;
  bool counts_steps_ = false;
  bool has_marks_ = false;
  bool unclean_ = false;
  bool leaked_enough_ = false;
  std::uint32_t plain_run_ = 0;
  std::uintptr_t fine_from_ = 0;
  std::size_t fine_bytes_ = SIZE_MAX;
  std::uint64_t hook_calls_ = 0;
  std::uint64_t activity_at_tick_ = 0;
  std::uint64_t abandoned_ = 0;
  std::uint64_t left_asleep_ = 0;
  std::uint64_t history_hash_ = 0;
  std::uint64_t responses_hash_ = 0;
  Coverage coverage_;
  std::size_t calls_in_flight_ = 0;
  bool flies_alone_ = false;
  Time clock_ = 0;
  std::vector<Lane> lanes_;
  std::vector<std::span<const Record>> record_spans_;
  std::vector<MethodSteps> method_steps_;
  std::vector<std::uint32_t> likely_order_;
  std::vector<Step> trace_;
  std::vector<Frames> whereabouts_;
  bool write_is_open_ = false;
  std::string cause_;
};

}  // namespace jostle
