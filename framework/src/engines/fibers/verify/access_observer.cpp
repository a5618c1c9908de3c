#include "engines/fibers/verify/access_observer.hpp"

#include <algorithm>
#include "engines/common/subject_code.hpp"

namespace jostle {

void AccessObserver::note_use(std::uintptr_t address, std::size_t bytes, bool reads, bool writes) {
  if (parts_.scheduler.current() == 0) parts_.symmetry.note_main_access(address, bytes, writes);
  // An earlier round has had the same.
  if (parts_.tree.is_repeating()) return;
  const Contexts& contexts = parts_.scheduler.contexts();
  const bool is_lent = contexts.is_on_a_stack(address) && !contexts.is_on_own_stack(address);
  for (std::uintptr_t word = Hypotheses::word_of(address);
       word <= Hypotheses::word_of(address + bytes - 1); ++word) {
    if (reads) parts_.hypotheses.refute(Hypothesis::unread, word);
    if (is_lent) parts_.hypotheses.refute(Hypothesis::unshared, word);
    if (parts_.scheduler.current() == 0) continue;
    parts_.hypotheses.refute(Hypothesis::only_main_uses, word);
    if (writes) parts_.hypotheses.refute(Hypothesis::only_main_writes, word);
  }
}

/// The race detector names only one of a thread's accesses to a word, but all must be events.
[[gnu::noinline]] void AccessObserver::follow_race(const PlainAccess& access) {
  const std::uintptr_t word = Hypotheses::word_of(access.number());
  if (std::ranges::binary_search(*parts_.steps.mode().racing_sites, access.pc)) {
    parts_.hypotheses.refute(Hypothesis::not_racing, word);
  } else if (parts_.hypotheses.is_refuted(Hypothesis::not_racing, word) &&
             access.bytes <= sizeof word && is_subject_code(access.pc) &&
             !parts_.hypotheses.add_racing_site(access.pc)) {
    parts_.builder.note_gap("has benign races in too many places");
  }
}

[[gnu::flatten]] void AccessObserver::note_access(const PlainAccess& access) {
  const std::uintptr_t address = access.number();
  note_use(address, access.bytes, !access.writes(), access.writes());
  if (parts_.scheduler.is_alone()) return;
  if (const Atomic* waiter = parts_.held.waiter_on(address, access.bytes);
      waiter != nullptr && (access.writes() || waiter->kind != AtomicKind::load))
    parts_.hypotheses.refute(Hypothesis::unraced_wait,
                             reinterpret_cast<std::uintptr_t>(waiter->pc));
  if (parts_.steps.mode().racing_sites != nullptr) follow_race(access);
  parts_.log().add_access(address, access.bytes, access.writes(),
                          parts_.scheduler.contexts().is_on_own_stack(address));
}

[[gnu::flatten]] void AccessObserver::note_atomic(const Atomic& atomic) {
  note_use(atomic.number(), atomic.size, atomic.kind != AtomicKind::store,
           atomic.kind != AtomicKind::load);
}

void AccessObserver::note_fence() { parts_.log().add_fence(); }

void AccessObserver::note_free() {
  has_seen_free_ |= !parts_.scheduler.is_alone();
  parts_.symmetry.note_free();
}

void AccessObserver::note_failed_try(const void* lock) {
  parts_.hypotheses.refute(Hypothesis::untried,
                           Hypotheses::word_of(reinterpret_cast<std::uintptr_t>(lock)));
}

void AccessObserver::note_start(std::uint32_t child, const void* body, const void* argument) {
  parts_.symmetry.note_start(child, body, argument);
}

void AccessObserver::note_join(std::uint32_t child, bool takes_result) {
  parts_.symmetry.note_join(child, takes_result);
}

void AccessObserver::note_return(std::uint64_t result) {
  if (!parts_.scheduler.is_alone()) cutter_.arrive_at_end(result);
}

void AccessObserver::note_identity() {
  parts_.symmetry.refute();
  parts_.hypotheses.refute(Hypothesis::plans_alike);
}

void AccessObserver::drop(const void* pc) {
  if (parts_.scheduler.is_alone()) parts_.held.abandon_round();
  cutter_.arrive_at_false_assumption(pc);
}

}  // namespace jostle
