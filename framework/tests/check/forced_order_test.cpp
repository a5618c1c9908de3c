#include "check/decide/forced_order.hpp"

#include <fmt/format.h>

#include "check/common.hpp"
#include "check/decide/cuts.hpp"

namespace jostle::testing {

TEST_CASE("a cycle in the forced order is a violation by itself, and most violations have one") {
  constexpr Condition condition = Condition::sequentially_consistent;
  int violations = 0;
  int cycles = 0;
  for (std::uint64_t seed = 0; seed < sample_count(4000); ++seed) {
    Random random(seed);
    const Sample sample = generate({.methods = {"enq", "deq"},
                                    .calls = 8 + random.below(5),
                                    .threads = 2 + random.below(2),
                                    .objects = 1 + random.below(2),
                                    .faults = random.below(3)},
                                   random);
    const Part whole{sample.history.calls, {}, {}, true};
    const Indices cycle = forced_order_cycle(whole.calls, sample.models, Instant::max());
    violations += exhaustive_verdict(sample.history, sample.models, condition) == Verdict::violated;
    if (cycle.empty()) continue;
    ++cycles;
    History excerpt = sample.history;
    excerpt.calls = Excerpt(whole, around_suspects(whole, cycle, sample.models)).calls;
    INFO(write_json_lines(sample.history));
    REQUIRE(exhaustive_verdict(excerpt, sample.models, condition) == Verdict::violated);
  }
  // The rest have a value from nowhere, or one that is taken twice.
  CHECK(3 * cycles > violations);
}

TEST_CASE("a violation that spans a long run of four threads is found without a long search") {
  std::string text = R"({"format": "jostle-history", "version": 1, "model": "queue"})";
  int time = 0;
  const auto add = [&](char thread, const std::string& call) {
    time += 2;
    text += fmt::format("\n{{\"thread\": \"{}\", {}, \"invoked\": {}, \"returned\": {}}}", thread,
                        call, time, time + 1);
  };
  const auto enq = [&](char thread, int value) {
    add(thread, fmt::format(R"("method": "enq", "args": [{}])", value));
  };
  const auto deq = [&](char thread, int value) {
    add(thread, fmt::format(R"("method": "deq", "result": {})", value));
  };
  for (int i = 10; i < 20'000; ++i) {
    enq("ABCD"[i % 4], i);
    deq("ABCD"[i % 4], i);
  }
  // 1 is in before 2 and 3, and 4 after them; yet 4 leaves first.
  enq('A', 1);
  enq('A', 2);
  deq('B', 2);
  enq('B', 4);
  deq('C', 4);
  deq('C', 1);
  const Sample sample = parse_sample(text);
  HistoryChecker checker(sample.history, sample.models);
  const Witness witness = checker.witness(Condition::sequentially_consistent, {.bytes = 1 << 20});
  CHECK(witness.calls.size() == 6);
}

}  // namespace jostle::testing
