#pragma once

#include "engines/fibers/memory/memory_model.hpp"
#include "engines/fibers/watchers/tracer.hpp"

namespace jostle {

/// Happens-before by vector clocks, which both C++ models have. It shows each access to the race
/// detector.
class ClockModel : public MemoryModel {
 public:
  ClockModel(Scheduler& scheduler, const Tracer& tracer) : scheduler_(scheduler), tracer_(tracer) {}

  void begin_round(std::size_t threads, Time first_stamp) override;
  void expect_long_round(std::uintptr_t heap, std::size_t bytes) final {
    detector_.map_directly(heap, bytes);
  }
  bool has_happens_before() const final { return true; }
  void fence(std::memory_order order) override;
  void catch_up() override { view().clock.last_fence = tick(); }
  void intend(const PlainAccess& access) final { detector_.intends(scheduler_.current(), access); }
  void access(const PlainAccess& access) final;
  void free(const void* block, std::size_t bytes, const void* pc) override;
  void use_descriptor(const void* address, bool closes, const void* pc) final;
  void forget(const void* address, std::size_t bytes) override;
  void use(const void* object, const void* pc) final;
  void acquire(const void* object) override { view().clock.join(clock_of(object)); }
  void release(const void* object) override;
  void release_unseen(const void* object) final { ClockModel::release(object); }
  void start_thread(std::uint32_t child) override;
  void end_thread(const void* end) override { ClockModel::release(end); }
  void join_thread(std::uint32_t /*child*/, const void* end) override { acquire(end); }
  void order_threads(std::size_t count) override;
  void order_all_threads() final { ClockModel::order_threads(threads_used_); }
  Time invoke() override;
  Time stamp() final { return tick(); }
  Time known_at(const CallLog& calls, const LoggedCall& call, std::size_t thread) const override;
  std::span<const Race> races() const final { return detector_.races(); }

 protected:
  /// Numbers an event of the running thread.
  EventNumber tick() {
    const EventNumber event = tick_plainly();
    return detector_.note_release(event), event;
  }
  const VectorClock& clock() { return view().clock; }
  VectorClock all_clocks();
  /// What has been released on it.
  VectorClock& clock_of(const void* object);
  std::size_t threads() const { return threads_used_; }

  /// The running thread reads a store that gives an acquire this.
  EventNumber note_load(const Atomic& atomic, std::memory_order order, const VectorClock& released);
  /// Adds to `released` what an acquire of its store gains.
  EventNumber note_store(const Atomic& atomic, std::memory_order order, VectorClock& released);
  /// The part of an update that reads, which cannot race if its store does not.
  void gain(std::memory_order order, const VectorClock& released) {
    (acquires(order) ? view().clock : view().acquirable).join(released);
  }

  Scheduler& scheduler_;
  RaceDetector detector_;

 private:
  struct View {
    VectorClock clock;
    /// As of its latest release fence.
    VectorClock fenced;
    /// What its next acquire fence gains.
    VectorClock acquirable;
  };

  View& view() { return threads_[scheduler_.current()]; }
  void provide(std::size_t threads);

  EventNumber tick_plainly() {
    view().clock.set(scheduler_.current(), ++events_);
    return events_;
  }
  Access stamped(Access access, const void* pc) {
    access.thread = scheduler_.current();
    access.event = access.atomic && access.writes ? tick() : tick_plainly();
    access.step = tracer_.next_step();
    access.pc = reinterpret_cast<std::uintptr_t>(pc);
    return access;
  }

  const Tracer& tracer_;
  EventNumber events_ = 0;
  /// Here and below, those beyond the ones in use are kept for their memory.
  std::vector<View> threads_;
  std::size_t threads_used_ = 0;
  /// Indices into `object_clocks_`, plus one.
  AddressTable<std::uint32_t> objects_;
  std::vector<VectorClock> object_clocks_;
  std::uint32_t object_clocks_used_ = 0;
  /// For each call, as they were invoked.
  std::vector<VectorClock> invocations_;
};

}  // namespace jostle
