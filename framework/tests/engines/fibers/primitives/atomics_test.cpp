#include "engines/fibers/bare_fibers.hpp"

namespace jostle::testing {
namespace {

constexpr std::array cpp_models{ModelChoice::cautious, ModelChoice::exact};

struct Atomics : BareFibers {
  /// Each outcome is the flag that the reader saw, and then the data.
  Outcomes pass_message(ModelChoice model, std::memory_order to_store, std::memory_order to_load) {
    const auto writer = [&] { store(x, 1, std::memory_order_relaxed), store(y, 1, to_store); };
    const auto reader = [&] {
      note_number(load(y, to_load)), note_number(load(x, std::memory_order_relaxed));
    };
    return outcomes([&] { x = y = 0; }, {writer, reader}, {model});
  }

  int x = 0;
  int y = 0;
};

TEST_CASE_FIXTURE(Atomics, "a flag carries its data only from a release to an acquire") {
  using enum std::memory_order;
  const Outcomes ordered{"00", "01", "11"};
  CHECK(pass_message(ModelChoice::sequential, relaxed, relaxed) == ordered);
  for (const ModelChoice model : cpp_models) {
    CHECK(pass_message(model, release, acquire) == ordered);
    CHECK(pass_message(model, relaxed, acquire).contains("10"));
    CHECK(pass_message(model, release, relaxed).contains("10"));
  }
}

TEST_CASE_FIXTURE(Atomics, "only seq_cst keeps two loads from both missing the other's store") {
  const auto both_miss = [&](ModelChoice model, std::memory_order to_store,
                             std::memory_order to_load) {
    const auto left = [&] { store(x, 1, to_store), note_number(load(y, to_load)); };
    const auto right = [&] { store(y, 1, to_store), note_number(load(x, to_load)); };
    return outcomes([&] { x = y = 0; }, {left, right}, {model}).contains("00");
  };
  for (const ModelChoice model : cpp_models) {
    CHECK(both_miss(model, std::memory_order_release, std::memory_order_acquire));
    CHECK_FALSE(both_miss(model, std::memory_order_seq_cst, std::memory_order_seq_cst));
  }
}

TEST_CASE_FIXTURE(Atomics, "updates are never lost, and only a weak CAS fails for no reason") {
  constexpr auto relaxed = std::memory_order_relaxed;
  const auto add = [&] {
    const Effect effect = perform(steps, {AtomicKind::update, 4, &x, pc, relaxed, 1, Update::add});
    note_number(static_cast<long>(effect.old));
  };
  const auto swap = [&](CasStrength strength) {
    return [this, strength] {
      const Atomic cas{AtomicKind::cas, 4, &x, pc, relaxed, 1, {}, 0, relaxed, strength};
      note(perform(steps, cas).has_written ? 'y' : 'n');
    };
  };
  const auto reset = [&] { x = 0; };
  for (const ModelChoice model : cpp_models) {
    CHECK(outcomes(reset, {add, add, add}, {model}) == Outcomes{"012"});
    CHECK(outcomes(reset, {swap(CasStrength::strong)}, {model}) == Outcomes{"y"});
    CHECK(outcomes(reset, {swap(CasStrength::weak)}, {model}) == Outcomes{"n", "y"});
  }
}

TEST_CASE_FIXTURE(BareFibers, "with the latest store alone, the orders still say what races") {
  alignas(8) int flag = 0;
  int data = 0;
  const auto races = [&](std::memory_order storing, std::memory_order loading) {
    const auto access = [&](StepKind kind) {
      steps.model().access({kind, &data, sizeof data, pc});
    };
    const auto writer = [&] { access(StepKind::plain_write), store(flag, 1, storing); };
    const auto reader = [&] {
      if (load(flag, loading) == 1)
        access(StepKind::plain_read), note_number(std::ssize(steps.model().races()));
    };
    return outcomes([&] { flag = 0; }, {writer, reader}, {ModelChoice::latest_store});
  };
  CHECK(races(std::memory_order_release, std::memory_order_acquire) == Outcomes{"", "0"});
  CHECK(races(std::memory_order_relaxed, std::memory_order_acquire) == Outcomes{"", "1"});
  CHECK(races(std::memory_order_release, std::memory_order_relaxed) == Outcomes{"", "1"});
}

}  // namespace
}  // namespace jostle::testing
