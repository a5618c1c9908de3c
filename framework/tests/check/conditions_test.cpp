#include "check/common.hpp"

namespace jostle::testing {
namespace {

Sample any_small_sample(const std::string& model, std::uint64_t seed) {
  Random random(seed);
  Recipe recipe = small_recipe(model, random);
  recipe.objects = random.one_in(3) ? 2 : 1;
  recipe.values = random.one_in(3) ? 3 : 0;
  return generate(recipe, random);
}

/// Whether stamps alone order each thread's calls, so that no benefit of the doubt is in play.
bool has_no_slack(const History& history) {
  Spans spans;
  Spans tight;
  real_time_spans(history, spans);
  tight_spans(history, spans, tight);
  return tight.empty();
}

}  // namespace

TEST_CASE("every condition on every model agrees with exhaustive search, by every method") {
  for (const std::string& model : every_model) {
    std::uint64_t violated = 0;
    const std::uint64_t count = sample_count(2000);
    for (std::uint64_t seed = 0; seed < count; ++seed) {
      Sample sample = any_small_sample(model, seed);
      // Spreading the stamps keeps ties between threads, and removes those within one.
      for (std::size_t i = 0; i < sample.history.calls.size(); ++i) {
        Call& call = sample.history.calls[i];
        call.invoked = 64 * call.invoked + 2 * static_cast<Time>(i);
        if (!call.pending()) call.returned = 64 * call.returned + 2 * static_cast<Time>(i) + 1;
      }
      REQUIRE(has_no_slack(sample.history));
      for (const Thresholds thresholds : {Thresholds(), Thresholds{0, 1}}) {
        HistoryChecker analyzer(sample.history, sample.models, thresholds);
        // Each may go by the answer to another, so they are asked in both orders.
        auto conditions = call_conditions;
        if (seed % 2 == 1) std::ranges::reverse(conditions);
        for (const Condition condition : conditions)
          require_agreement(analyzer.decide(condition, {}, true), sample, condition);
        if (analyzer.decide(Condition::linearizable, {}).verdict == Verdict::violated) ++violated;
      }
    }
    CHECK(violated > count / 5);
  }
}

TEST_CASE("a guessed order is legal only if exhaustive search finds the history linearizable") {
  for (const std::string& model : every_model) {
    std::uint64_t accepted = 0;
    for (std::uint64_t seed = 0; seed < sample_count(2000); ++seed) {
      const Sample sample = any_small_sample(model, seed);
      const auto& calls = sample.history.calls;
      Indices by_invocation = indices_where(calls.size(), [](std::uint32_t) { return true; });
      if (!has_no_slack(sample.history) ||
          !HistoryChecker(sample.history, sample.models).is_legal(by_invocation))
        continue;
      ++accepted;
      require_agreement({Verdict::holds, "guess", std::move(by_invocation)}, sample,
                        Condition::linearizable);
    }
    CHECK(accepted > 0);
  }
}

TEST_CASE("with ties and a skew bound, one object is still judged exactly") {
  for (const std::string& model : every_model) {
    for (std::uint64_t seed = 0; seed < sample_count(3000); ++seed) {
      Random random(seed);
      Recipe recipe = small_recipe(model, random);
      recipe.skew = random.below(6);
      recipe.keys = 1;
      const Sample sample = generate(recipe, random);
      HistoryChecker analyzer(sample.history, sample.models, {seed % 2 * 48, 1});
      for (const Condition condition : call_conditions)
        require_agreement(analyzer.decide(condition, {}, true), sample, condition);
    }
  }
}

TEST_CASE("with a skew bound, several objects are never falsely accused") {
  std::uint64_t accused = 0;
  for (const std::string& model : every_model) {
    for (std::uint64_t seed = 0; seed < sample_count(1500); ++seed) {
      Sample sample = any_small_sample(model, seed);
      sample.history.skew = static_cast<Time>(seed % 7);
      HistoryChecker analyzer(sample.history, sample.models, {0, 1});
      if (analyzer.decide(Condition::linearizable, {}).verdict == Verdict::violated) {
        ++accused;
        REQUIRE(exhaustive_verdict(sample.history, sample.models, Condition::linearizable) ==
                Verdict::violated);
      }
      for (const Condition condition : std::span(call_conditions).last<2>()) {
        REQUIRE(analyzer.decide(condition, {}).verdict ==
                exhaustive_verdict(sample.history, sample.models, condition));
      }
    }
  }
  CHECK(accused > 1000);
}

TEST_CASE("the general search alone agrees with exhaustive search") {
  for (const std::string& model : every_model) {
    for (std::uint64_t seed = 0; seed < sample_count(3000); ++seed) {
      Sample sample = any_small_sample(model, seed);
      PartChecker checker(sample.models, sample.history.texts);
      require_agreement(checker.search({sample.history.calls, {}, {}, true}, {}, true), sample,
                        Condition::sequentially_consistent);
      Spans spans;
      real_time_spans(sample.history, spans);
      require_agreement(checker.search({sample.history.calls, spans, {}, true}, {}, true), sample,
                        Condition::linearizable);
    }
  }
}

TEST_CASE("serializability agrees with exhaustive search") {
  for (const std::string model : {"queue", "register", "set", "counter", "kv"}) {
    for (std::uint64_t seed = 0; seed < sample_count(3000); ++seed) {
      Sample sample = any_small_sample(model, seed);
      Random random(seed, 1);
      sample.history.transactions = {"t0", "t1", "t2", "t3"};
      for (const Call& call : sample.history.calls)
        sample.history.transaction_of.push_back(random.one_in(4) ? no_transaction : call.thread);
      HistoryChecker analyzer(sample.history, sample.models);
      for (const Condition condition : {Condition::serializable, Condition::strict_serializable}) {
        require_agreement(analyzer.decide(condition, {}, true), sample, condition);
      }
    }
  }
}

TEST_CASE("a search that runs out of time or memory says unknown") {
  Random random(1);
  const Sample sample = generate(
      {.model = "stack", .calls = 3000, .threads = 40, .values = 50, .spread = 400, .faults = 4},
      random);
  HistoryChecker analyzer(sample.history, sample.models);
  CHECK(analyzer.decide(Condition::linearizable, {now()}).method == out_of_time);
  CHECK(analyzer.decide(Condition::linearizable, {.bytes = 1 << 20}).method == out_of_memory);
  CHECK(analyzer.decide(Condition::linearizable, {now()}).verdict == Verdict::unknown);
}

TEST_CASE("a run without stamps is judged by program order alone") {
  Sample late = parse_sample("A q.enq(1)\nA q:void\nB q.deq()\nB q:empty\n");
  late.history.timed = false;
  CHECK(verdict_on(late, Condition::linearizable) == Verdict::unknown);
  CHECK(verdict_on(late, Condition::sequentially_consistent) == Verdict::holds);
  Sample own = parse_sample("A q.enq(1)\nA q:void\nA q.deq()\nA q:empty\n");
  own.history.timed = false;
  CHECK(verdict_on(own, Condition::linearizable) == Verdict::violated);
}

}  // namespace jostle::testing
