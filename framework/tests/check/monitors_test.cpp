#include "check/common.hpp"
#include "check/monitors/monitor.hpp"

namespace jostle::testing {

TEST_CASE("each monitor agrees with exhaustive search, and decides nearly all that it is given") {
  for (const std::string model :
       {"queue", "stack", "priority-queue", "set", "register", "counter", "queue:any", "queue:3"}) {
    INFO(model);
    std::array<std::uint64_t, 3> verdicts{};
    const std::uint64_t count = sample_count(20'000);
    for (std::uint64_t seed = 0; seed < count; ++seed) {
      Random random(seed);
      Recipe recipe = small_recipe(model, random);
      std::erase(recipe.methods, "cas");
      Sample sample = generate(recipe, random);
      sample.history.threads_known = false;
      const bool quiescent = seed % 4 == 0;
      Spans spans;
      real_time_spans(sample.history, spans);
      if (quiescent) quiescent_spans(sample.history.calls, sample.history, spans);
      const auto decision = monitor({sample.history.calls, spans, {}}, *sample.models[0], true);
      ++verdicts.at(static_cast<std::size_t>(decision ? decision->verdict : Verdict::unknown));
      if (decision)
        require_agreement(*decision, sample,
                          quiescent ? Condition::quiescently_consistent : Condition::linearizable);
    }
    MESSAGE(model, ": ", verdicts[0], " hold, ", verdicts[1], " violated, ", verdicts[2],
            " handed over");
    CHECK(verdicts[0] > count / 10);
    CHECK(verdicts[1] > count / 10);
    if (model != "queue:3") CHECK(verdicts[2] < count / 200);
  }
}

TEST_CASE("monitors agree with the general search on histories too long for exhaustive search") {
  for (const std::string model :
       {"queue", "stack", "priority-queue", "set", "register", "counter"}) {
    for (std::uint64_t seed = 0; seed < sample_count(20'000) / 20; ++seed) {
      Random random(seed);
      Recipe recipe = small_recipe(model, random);
      std::erase(recipe.methods, "cas");
      recipe.calls = random.between(12, 40);
      recipe.faults /= 2;
      Sample sample = generate(recipe, random);
      sample.history.threads_known = false;
      Spans spans;
      real_time_spans(sample.history, spans);
      const Part part{sample.history.calls, spans, {}};
      const auto decision = monitor(part, *sample.models[0], true);
      const Verdict searched =
          PartChecker(sample.models, sample.history.texts).search(part, {.bytes = 4 << 20}).verdict;
      if (!decision || searched == Verdict::unknown) continue;
      INFO(model, " seed ", seed);
      REQUIRE(decision->verdict == searched);
      if (searched == Verdict::holds)
        REQUIRE(is_legal_order(sample.history, sample.models, Condition::linearizable,
                               decision->order));
    }
  }
}

TEST_CASE(
    "long histories with pending calls are decided by a monitor, with an order that replays") {
  const std::vector<Recipe> recipes{
      {"queue", {"enq", "enq", "deq", "deq", "peek"}},
      {"stack", {"push", "push", "pop", "pop", "peek"}},
      {"priority-queue", {"insert", "insert", "poll", "poll", "peek"}},
      {"set"},
      {"register", {"write", "read"}},
      {"counter"}};
  for (Recipe recipe : recipes) {
    for (const std::size_t threads : {3U, 64U}) {
      INFO(recipe.model, " on ", threads);
      Random random(threads);
      recipe.calls = 50'000;
      recipe.threads = threads;
      recipe.spread = 200;
      recipe.pending = 40;
      const Sample sample = generate(recipe, random);
      HistoryChecker analyzer(sample.history, sample.models);
      const Decision& decision =
          analyzer.decide(Condition::linearizable, {after(Seconds(20))}, true);
      CHECK(decision.verdict == Verdict::holds);
      CHECK(decision.method.ends_with("monitor"));
      CHECK(is_legal_order(sample.history, sample.models, Condition::linearizable, decision.order));
    }
  }
}

}  // namespace jostle::testing
