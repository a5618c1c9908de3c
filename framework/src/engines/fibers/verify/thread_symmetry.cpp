#include "engines/fibers/verify/thread_symmetry.hpp"

#include <algorithm>
#include <cstring>

#include <utility>
#include "engines/common/subject_code.hpp"
#include "engines/fibers/heap/heap.hpp"

namespace jostle {
namespace {

/// Of twins that have read the same for longer, both orders are tried.
constexpr std::size_t most_steps_of_twins = 16;

constexpr std::size_t most_accesses_between = 256;

}  // namespace

void ThreadSymmetry::begin_round() {
  for (Thread& thread : std::span(threads_).first(std::exchange(threads_used_, 0))) {
    thread.eldest = thread.twins = thread.joined = 0;
    thread.is_watched = thread.is_waiting = false;
    thread.steps.clear();
    thread.awaited = ExecutionGraph::none;
  }
  latest_ = {};
  accesses_.clear();
  half_joined_ = 0;
}

void ThreadSymmetry::end_round(bool is_execution) {
  if (is_execution && half_joined_ > 0) refute();
  for (std::uint32_t thread = 1; thread < threads_used_; ++thread) {
    if (threads_[thread].is_waiting &&
        scheduler_.fibers()[thread - 1].state == Fiber::State::finished &&
        threads_[thread - 1].is_watched &&
        has_read_the_same(threads_[thread - 1], threads_[thread]))
      refute();
  }
}

bool ThreadSymmetry::has_read_the_same(const Thread& earlier, const Thread& later) const {
  return earlier.steps.size() >= later.steps.size() &&
         std::equal(later.steps.begin(), later.steps.end(), earlier.steps.begin(),
                    [&](Id own, Id other) {
                      return !graph_[other].writes() && graph_[own].source == graph_[other].source;
                    });
}

[[gnu::noinline]] void ThreadSymmetry::await_earlier_twin() {
  const std::uint32_t self = scheduler_.current();
  Thread& own = threads_[self];
  for (std::uint32_t other = self; other-- > own.eldest;) {
    const Thread& twin = threads_[other];
    if (!has_read_the_same(twin, own)) continue;
    while ((own.is_waiting = twin.steps.size() == own.steps.size())) scheduler_.suspend();
    own.awaited = twin.steps[own.steps.size()];
    return graph_.add_cause(self, own.awaited);
  }
}

bool ThreadSymmetry::is_mirror_image(Id write) const {
  const Id twin = threads_[scheduler_.current()].awaited;
  return twin != ExecutionGraph::none && graph_[twin].location == graph_[write].location &&
         graph_[write].position < graph_[graph_[twin].source].position &&
         graph_[write].causes[graph_[twin].thread] < graph_[twin].number;
}

void ThreadSymmetry::note_event(Id event, bool is_step, bool is_of_probe) {
  const std::uint32_t self = graph_[event].thread;
  if (self == 0 && half_joined_ > 0 && graph_[event].kind != ExecutionGraph::Kind::follow) refute();
  Thread& own = threads_[self];
  if (!own.is_watched || !is_step || graph_[event].kind == ExecutionGraph::Kind::boundary) return;
  own.steps.push_back(event);
  own.awaited = ExecutionGraph::none;
  own.is_watched =
      graph_[event].kind == ExecutionGraph::Kind::read && own.steps.size() < most_steps_of_twins;
  if (is_of_probe) return;
  for (std::uint32_t other = self + 1;
       other < threads_used_ && threads_[other].eldest == own.eldest; ++other) {
    if (std::exchange(threads_[other].is_waiting, false))
      scheduler_.set_state(other, Fiber::State::runnable);
  }
}

void ThreadSymmetry::take_back_turn() {
  Thread& own = threads_[scheduler_.current()];
  if (own.steps.empty() || own.steps.back() != graph_.size()) return;
  own.steps.pop_back();
  own.is_watched = true;
}

[[gnu::noinline]] bool ThreadSymmetry::is_of_main_alone(const Access& access) {
  const Hypothesis alone =
      access.writes ? Hypothesis::only_main_uses : Hypothesis::only_main_writes;
  const std::uintptr_t first = Hypotheses::word_of(access.address);
  for (std::uintptr_t word = first; word <= Hypotheses::word_of(access.address + access.bytes - 1);
       ++word) {
    if (!hypotheses_.assume(alone, word)) return false;
  }
  return true;
}

void ThreadSymmetry::note_main_access(std::uintptr_t address, std::size_t bytes, bool writes) {
  if (half_joined_ > 0 && !is_of_main_alone({address, bytes, writes})) refute();
  if (graph_.last_of(0) == latest_.event && accesses_.size() < most_accesses_between)
    accesses_.push_back({address, bytes, writes});
}

void ThreadSymmetry::note_free() {
  if (scheduler_.current() == 0 && half_joined_ > 0) refute();
}

void ThreadSymmetry::note_choice() {
  const Thread& own = threads_[scheduler_.current()];
  if (own.is_watched && threads_[own.eldest].twins > 1) refute();
}

bool ThreadSymmetry::is_twin_of_latest(const Start& start) {
  if (start.body != latest_.body || start.child != latest_.child + 1 ||
      graph_[start.event].previous != latest_.event || accesses_.size() == most_accesses_between ||
      graph_.count_of(latest_.child) > 1 || hypotheses_.is_refuted(Hypothesis::threads_alike))
    return false;
  std::span<const char> own_block;
  if (start.argument != latest_.argument) {
    // Only std::thread is known to give each thread a block that nobody else uses.
    const Heap::Block* block = Heap::instance().block_starting_at(start.argument);
    const Heap::Block* other = Heap::instance().block_starting_at(latest_.argument);
    if (!is_in_runtime_library(start.body) || block == nullptr || other == nullptr ||
        block->bytes != other->bytes || std::memcmp(block->start, other->start, block->bytes) != 0)
      return false;
    own_block = {block->start, block->bytes};
  }
  return std::ranges::all_of(accesses_,
                             [&](const Access& access) {
                               return access.address -
                                              reinterpret_cast<std::uintptr_t>(own_block.data()) <
                                          own_block.size() ||
                                      is_of_main_alone(access);
                             }) &&
         hypotheses_.assume(Hypothesis::threads_alike);
}

void ThreadSymmetry::note_start(std::uint32_t child, const void* body, const void* argument) {
  const Thread& parent = threads_[scheduler_.current()];
  // The twin that starts a thread first gives it the lower number.
  if (parent.is_watched) note_choice();
  if (scheduler_.current() != 0 || scheduler_.planned_threads() > 1) return;
  const Start start{child, body, argument, graph_.last_of(0)};
  const bool is_twin = is_twin_of_latest(start);
  threads_used_ = std::max(threads_used_, child + 1);
  threads_[child].eldest = is_twin ? threads_[latest_.child].eldest : child;
  threads_[child].is_watched = true;
  ++threads_[threads_[child].eldest].twins;
  was_used_ |= is_twin;
  latest_ = start;
  accesses_.clear();
}

void ThreadSymmetry::note_join(std::uint32_t child, bool takes_result) {
  Thread& eldest = threads_[threads_[child].eldest];
  if (eldest.twins < 2) return;
  if (takes_result || scheduler_.current() != 0) refute();
  ++eldest.joined;
  half_joined_ += (eldest.joined == 1 ? 1 : 0) - (eldest.joined == eldest.twins ? 1 : 0);
}

}  // namespace jostle
