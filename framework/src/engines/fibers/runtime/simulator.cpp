// The start and the end of a round. The other simulate_*.cpp have the steps.
#include "engines/fibers/runtime/simulator.hpp"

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
}

void FiberSimulator::begin_round(std::size_t threads, RunMode mode) {
  mode_ = mode;
  watches_plain_ = mode.fine || mode.weak || mode.traced;
  watches_races_ = mode.weak;
  ran_unseen_code_ = shares_exceptions_ = false;
  latest_stamp_ = 0;
  plain_run_ = 0;
  heap_.begin_round(mode.quarantine);
  if (mode.weak) model_.reset(threads);
}

void FiberSimulator::set_thread_specific(unsigned key, const void* value) {
  ++activity_;
  has_thread_specific_data_ = true;
  heap_.scanner().set_thread_specific(thread(), key, value);
}

void FiberSimulator::mark(const char* label, const void* pc) {
  if (!scheduler_.self().method || subject_.scenario().mark_label != label) return;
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
