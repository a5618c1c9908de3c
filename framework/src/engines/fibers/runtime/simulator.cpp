// The start and the end of a round. The other simulate_*.cpp have the steps.
#include "engines/fibers/runtime/simulator.hpp"

#include <unistd.h>

namespace jostle {

FiberSimulator::FiberSimulator(const Subject& subject, Contexts& contexts, Scheduler& scheduler,
                               CallLog& calls, Tracer& tracer)
    : subject_(subject),
      contexts_(contexts),
      scheduler_(scheduler),
      calls_(calls),
      tracer_(tracer),
      foreign_code_(subject.scenario().unsynchronized_functions),
      unseen_uses_(subject.methods().size()) {
  // A crash in malloc must not need malloc to be reported.
  cause_.reserve(256);
  started_.reserve(Scheduler::most_started);
}

void FiberSimulator::begin_round(std::size_t threads, RunMode mode, Time first_stamp) {
  mode_ = mode;
  mode_.exact &= threads <= ExecutionGraph::most_threads;
  if (mode_.exact) graph_.reset();
  scheduler_.allow_long_spins(mode.long_spins);
  watches_plain_ = mode.fine || mode.weak || mode.traced;
  watches_races_ = mode.weak;
  ran_unseen_code_ = shares_exceptions_ = false;
  latest_stamp_ = first_stamp;
  started_.clear();
  printed_.clear();
  sites_.begin_states(subject_.scenario().is_program() && !mode.exact);
  plain_run_ = plain_writes_ = 0;
  heap_.begin_round(mode.quarantine);
  if (mode.weak) model_.reset(threads, static_cast<EventNumber>(first_stamp));
}

void FiberSimulator::note_entry(const void* pc) {
  *std::exchange(entry_wanted_, nullptr) = outermost_subject_frame(pc);
}

void FiberSimulator::at_thread_exit(void (*destructor)(void*), void* object) {
  ++activity_;
  locals_.at_exit(thread(), {destructor, object});
}

void FiberSimulator::set_thread_specific(unsigned key, const void* value) {
  ++activity_;
  locals_.set_specific(thread(), key, value);
}

void FiberSimulator::note_handle(Handle handle, bool is_open) {
  std::erase(handles_, handle);
  if (is_open) handles_.push_back(handle);
}

bool FiberSimulator::has_handle(Handle handle) const {
  return std::ranges::count(handles_, handle) > 0;
}

bool FiberSimulator::has_open_files() const {
  return std::ranges::any_of(handles_, &Handle::is_file);
}

void FiberSimulator::close_handles_from(std::size_t first) {
  for (; handles_.size() > first; handles_.pop_back()) {
    const Handle handle = handles_.back();
    handle.is_file ? close(handle.number)
                   : pthread_key_delete(static_cast<unsigned>(handle.number));
  }
}

void FiberSimulator::mark(const char* label, const void* pc) {
  if (!scheduler_.is_in_planned_call() || subject_.scenario().mark_label != label) return;
  // No thread has run since this one's last step, so now is as good as then.
  calls_.mark(thread(), stamp());
  note(StepKind::mark, nullptr, pc);
}

bool FiberSimulator::is_in_guard(const void* address) const {
  return contexts_.is_in_guard(reinterpret_cast<std::uintptr_t>(address));
}

void FiberSimulator::crash(const char* cause, const void* pc) {
  cause_ = cause;
  if (tracer_.is_on()) tracer_.add_crash(pc);
  scheduler_.end(End::crashed);
}

void FiberSimulator::give_up(const char* what) {
  cause_ = what;
  scheduler_.end(End::unsupported);
}

}  // namespace jostle
