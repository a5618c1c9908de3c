#include "engines/fibers/primitives/steps.hpp"
#include <dlfcn.h>

namespace jostle {

Steps::Steps(Contexts::Program program, RoundLimits limits, std::size_t methods)
    : scheduler(std::move(program), limits), sites(methods) {
  // A crash in malloc must not need malloc to be reported.
  cause_.reserve(1024);
}

void Steps::begin_round(Strategy& strategy, const Round& round) {
  mode_ = round.mode;
  scheduler.reset(strategy, {round.threads, round.calls, mode_.long_spins, mode_.unbounded});
  tracer.reset(mode_.traced);
  misuse.reset();
  heap.begin_round(mode_.reuse);
  sites.end_states();
  const std::array<MemoryModel*, 4> models{&sequential_, &cautious_, &exact_, &latest_store_};
  model_ = models[static_cast<std::size_t>(mode_.model)];
  model_->begin_round(round.threads, round.first_stamp);
  if (mode_.unbounded) exact_.allow_long_graph();
  stacks_.begin_round(mode_.thorough);
  if (mode_.thorough) unwritten.begin_round(heap.round());
  may_race_ = has_happens_before_ = model_->has_happens_before();
  has_run_unseen_code_ = expects_unseen_exits_ = has_weak_step_ = false;
  robust_mutexes.clear();
  if (!library_mutexes.empty()) [[unlikely]]
    free_library_mutexes();
  const bool is_plain = model_ == &sequential_ && !mode_.traced && !mode_.thorough;
  is_unwatched_ = is_plain && orders == nullptr;
  watches_plain_accesses_ = !is_plain || mode_.plain_steps;
}

/// A round was abandoned while it held them, and no snapshot has a library's statics.
[[gnu::noinline]] void Steps::free_library_mutexes() {
  for (pthread_mutex_t* mutex : library_mutexes) {
    if (Dl_info module; dladdr(mutex, &module) != 0)
      mutex->__data.__owner = 0, mutex->__data.__count = mutex->__data.__nusers = 0;
  }
  library_mutexes.clear();
}

void Steps::begin(StepKind kind, const void* pc, const volatile void* address) {
  if (mode_.thorough && may_race_) {
    stacks_.end_frames([&](std::uintptr_t word) {
      const auto* memory = reinterpret_cast<const void*>(word);
      model_->free(memory, sizeof word, pc), model_->forget(memory, sizeof word);
    });
  }
  if (tracer.is_on()) tracer.intends(pc);
  begin_unwatched(kind, pc, address);
}

[[gnu::noinline]] void Steps::touch_slowly(std::uintptr_t address, std::size_t bytes, StepKind kind,
                                           const void* pc) {
  if (!heap.touch(address, bytes, kind, pc)) crash("a write just outside a block of the heap", pc);
  if (scheduler.contexts().is_on_a_stack(address) && !stacks_.touch(address))
    crash("a use of another thread's stack frame after its end", pc);
}

void Steps::fence(std::memory_order order, const void* pc) {
  if (!has_happens_before_) return sites.note(pc, SiteLog::executed);
  begin(StepKind::fence, pc);
  model_->fence(order);
  if (observer != nullptr) observer->note_fence();
  if (tracer.is_on()) tracer.add({StepKind::fence, static_cast<std::uint8_t>(order)}, pc);
}

[[gnu::noinline]] void Steps::give_way(const void* pc) {
  if (tracer.is_on()) tracer.intends(pc);
  scheduler.give_way(pc);
}

void Steps::run_unseen_code() {
  has_run_unseen_code_ = true;
  scheduler.note_effect();
  model_->note_unknown_order("runs code that fibers cannot see");
  model_->order_all_threads();
}

void Steps::crash(const char* cause, const void* pc) {
  if (tracer.is_on()) tracer.add_crash(pc);
  end(End::crashed, cause);
}

void Steps::end(End end, std::string_view cause) {
  cause_ = cause;
  scheduler.end(end);
}

}  // namespace jostle
