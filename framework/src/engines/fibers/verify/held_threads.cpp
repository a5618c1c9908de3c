#include "engines/fibers/verify/held_threads.hpp"

#include <algorithm>
#include <bit>
#include "engines/fibers/loops/idle_loops.hpp"

namespace jostle {
namespace {

/// The first of the threads whose bits are set for which it holds.
template <class Test>
std::optional<std::uint32_t> first_thread(std::uint32_t bits, const Test& test) {
  for (; bits != 0; bits &= bits - 1) {
    if (const auto thread = static_cast<std::uint32_t>(std::countr_zero(bits)); test(thread))
      return thread;
  }
  return std::nullopt;
}

}  // namespace

void HeldThreads::begin_round() {
  for (; held_ != 0; held_ &= held_ - 1)
    holds_[static_cast<std::size_t>(std::countr_zero(held_))] = {};
  probed_ = unbound_ = std::nullopt;
  has_resumed_ = has_kept_spin_ = wants_delay_ = is_dropped_ = is_abandoned_ = false;
}

void HeldThreads::hold(Hold hold) {
  holds_[scheduler_.current()] = hold;
  held_ |= 1U << scheduler_.current();
  probed_.reset();
  scheduler_.suspend();
}

void HeldThreads::let_go(std::uint32_t thread) {
  holds_[thread] = {};
  held_ &= ~(1U << thread);
  scheduler_.set_state(thread, Fiber::State::runnable);
}

void HeldThreads::drop() {
  is_dropped_ = true;
  for (;;) scheduler_.suspend();
}

void HeldThreads::abandon_round() {
  is_abandoned_ = true;
  scheduler_.end(End::cut_short);
}

void HeldThreads::go_on_probing(const void* pc, bool is_idle) {
  // Its first try may leave it in another state than the later ones do.
  constexpr int most_tries = 2;
  probed_tries_ += pc == probed_site_ ? 1 : 0;
  if (!is_idle || probed_ != scheduler_.current() || probed_tries_ > most_tries ||
      ++probed_steps_ > most_tries * static_cast<int>(IdleLoops::most_steps))
    abandon_round();
}

void HeldThreads::note_event(Id event) {
  if (!is_unbound()) unbound_.reset();
  if (!graph_[event].writes() || is_probing()) return;
  first_thread(held_, [&](std::uint32_t thread) {
    if (holds_[thread].why == Why::awaits_write && holds_[thread].id == graph_[event].location)
      let_go(thread);
    return false;
  });
}

const Atomic* HeldThreads::waiter_on(std::uintptr_t address, std::size_t bytes) const {
  const auto waiter = first_thread(held_, [&](std::uint32_t thread) {
    const Atomic* atomic = holds_[thread].atomic;
    return atomic != nullptr && atomic->number() < address + bytes &&
           address < atomic->number() + atomic->size;
  });
  return waiter ? holds_[*waiter].atomic : nullptr;
}

std::optional<std::uint32_t> HeldThreads::first(Why why) const {
  return first_thread(held_, [&](std::uint32_t thread) { return holds_[thread].why == why; });
}

bool HeldThreads::is_nothing_new(Id write, std::uint32_t thread) const {
  const Hold& writer = holds_[graph_[write].thread];
  // It may yet turn out to spin, and an update that changes nothing is part of that.
  if (writer.why == Why::awaits_write)
    return graph_[write].reads() && graph_[write].value == graph_[graph_[write].source].value;
  return write >= writer.id && (writer.why == Why::spins ||
                                (writer.why == Why::polls && holds_[thread].why == Why::polls));
}

bool HeldThreads::has_missed_write(std::uint32_t thread, Id from) const {
  for (Id id = graph_.last_of(thread); id != GraphBuilder::none && id >= from;
       id = graph_[id].previous) {
    if (!graph_[id].reads()) continue;
    const std::span<const Id> writes = graph_.location(graph_[id].location).writes;
    for (const Id later : writes.subspan(graph_[graph_[id].source].position + 1)) {
      if (graph_[later].thread == thread ? later < from : !is_nothing_new(later, thread))
        return true;
    }
  }
  return false;
}

std::optional<std::uint32_t> HeldThreads::first_that_missed_a_write() const {
  return first_thread(held_, [&](std::uint32_t thread) {
    return holds_[thread].why != Why::awaits_write && has_missed_write(thread, holds_[thread].id);
  });
}

bool HeldThreads::is_last_to_run() const {
  const auto can_go_on = [](const Fiber& fiber) {
    return fiber.state == Fiber::State::runnable || fiber.timeout != no_timeout;
  };
  return std::ranges::count_if(scheduler_.fibers(), can_go_on) == 1 && !first(Why::paused) &&
         !has_resumed_;
}

void HeldThreads::end_stall() {
  if (is_dropped_ || is_probing()) return;
  if (const auto thread = first_that_missed_a_write()) {
    // No earlier choice can have waited for what a thread did beyond its bound.
    if (!has_resumed_) return;
    has_kept_spin_ = true;
    return let_go(*thread);
  }
  if (const auto thread = first(Why::awaits_write)) {
    const Atomic& atomic = *holds_[*thread].atomic;
    // No loop waits in place of a step on a lock.
    if (atomic.size == 0) return;
    probed_ = thread, probed_site_ = atomic.pc;
    probed_steps_ = probed_tries_ = 0;
    return let_go(*thread);
  }
  if (const auto thread = first(Why::paused); thread && !scheduler_.is_exiting()) {
    has_resumed_ = wants_delay_ = true;
    unbound_ = thread;
    let_go(*thread);
  }
}

bool HeldThreads::is_blocked() const {
  return is_abandoned_ || is_dropped_ || is_probing() || first(Why::awaits_write) ||
         first_that_missed_a_write();
}

bool HeldThreads::has_hit_bound() const {
  return has_kept_spin_ || first(Why::paused) || first(Why::polls);
}

}  // namespace jostle
