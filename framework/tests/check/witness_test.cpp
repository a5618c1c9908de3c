#include <map>

#include "check/common.hpp"
#include "check/decide/cuts.hpp"

namespace jostle::testing {
namespace {

Witness witness_on(const Sample& sample, Condition condition) {
  HistoryChecker analyzer(sample.history, sample.models);
  REQUIRE(analyzer.decide(condition, {after(Seconds(60))}).verdict == Verdict::violated);
  return analyzer.witness(condition, {after(Seconds(60))});
}

/// Tries each kind of cut on a part that holds. What is left must hold too.
void require_cuts_keep_legality(const Excerpt& whole, PartChecker& checker, Random& random) {
  const auto require_holds = [&](const Excerpt& cut, std::string_view how) {
    if (checker.search(cut.part(), {}).verdict != Verdict::holds) FAIL(how);
  };
  const std::size_t count = whole.calls.size();
  for (const auto find_units : {key_units, element_units, observer_units, idle_write_units}) {
    const Units units = find_units(whole.part(), checker.models());
    const std::uint64_t deleted = random.next();
    require_holds(whole.narrowed(indices_where(count,
                                               [&](std::uint32_t i) {
                                                 return units.of_call[i] == Units::must_stay ||
                                                        (deleted >> units.of_call[i] & 1) == 0;
                                               })),
                  "deleting units");
  }
  require_holds(whole.narrowed(around_suspects(
                    whole.part(), {random.below(count), random.below(count)}, checker.models())),
                "around suspects");
  if (whole.spans.empty()) return;
  require_holds(cut_after(whole, random.below(count)), "cutting after");
  const std::size_t anchor = random.below(count);
  if (checker.model_of(whole.calls[0]).is_container() || !fixes_state(whole.calls[anchor])) return;
  const Excerpt rest = cut_before(whole, anchor);
  require_holds(rest, "cutting before");
  if (!whole.calls[0].given && random.one_in(2)) require_cuts_keep_legality(rest, checker, random);
}

}  // namespace

TEST_CASE("no cut turns a history that holds into one that does not") {
  for (const std::string& model : every_model) {
    for (std::uint64_t seed = 0; seed < sample_count(5000); ++seed) {
      Random random(seed);
      Recipe recipe = small_recipe(model, random);
      recipe.faults = 0;
      recipe.keys = 1;
      recipe.values = random.one_in(2) ? 3 : 0;
      const Sample sample = generate(recipe, random);
      Spans spans;
      if (seed % 4 != 0) real_time_spans(sample.history, spans);
      PartChecker checker(sample.models, sample.history.texts);
      const Excerpt whole({sample.history.calls, spans, {}, seed % 2 == 0},
                          indices_where(recipe.calls, [](std::uint32_t) { return true; }));
      if (checker.search(whole.part(), {}).verdict != Verdict::holds) continue;
      INFO("seed ", seed, "\n", write_json_lines(sample.history));
      require_cuts_keep_legality(whole, checker, random);
    }
  }
}

TEST_CASE("a witness is itself violated, and never blames a take for a put that it left out") {
  for (const std::string model : {"queue", "stack", "priority-queue", "queue:2"}) {
    for (std::uint64_t seed = 0; seed < sample_count(1500); ++seed) {
      Random random(seed);
      const Sample sample = generate(small_recipe(model, random), random);
      for (const Condition condition :
           {Condition::linearizable, Condition::sequentially_consistent}) {
        if (verdict_on(sample, condition) != Verdict::violated) continue;
        INFO(key_of(condition), "\n", write_json_lines(sample.history));
        Sample shown = sample;
        shown.history.calls.clear();
        for (const ShownCall& call : witness_on(sample, condition).calls) {
          Call& kept = shown.history.calls.emplace_back(sample.history.calls[call.number - 1]);
          kept.returned = call.returned;
        }
        REQUIRE(exhaustive_verdict(shown.history, shown.models, condition) == Verdict::violated);
        for (const Call& call : shown.history.calls) {
          const auto stored_in = [&](const Sample& s) {
            return std::ranges::count(s.history.calls, value_seen(call), value_stored) > 0;
          };
          if (!call.pending() && !value_seen(call).is_none())
            REQUIRE(stored_in(shown) == stored_in(sample));
        }
      }
    }
  }
}

TEST_CASE("one fault in a long history is shown in a handful of calls") {
  const std::vector<Recipe> recipes{{"queue", {"enq", "deq"}},
                                    {"stack", {"push", "pop"}},
                                    {"priority-queue", {"insert", "poll"}},
                                    {"register", {"write", "read"}},
                                    {"register"},
                                    {"counter"},
                                    {"set"},
                                    {"map"}};
  for (Recipe recipe : recipes) {
    for (std::uint64_t seed = 0; seed < 6; ++seed) {
      Random random(seed);
      recipe.calls = 30'000;
      recipe.threads = 4;
      recipe.spread = 100;
      recipe.faults = 1;
      const Sample sample = generate(recipe, random);
      INFO(recipe.model, " seed ", seed);
      if (verdict_on(sample, Condition::linearizable, {after(Seconds(60))}) == Verdict::holds)
        continue;
      const Witness witness = witness_on(sample, Condition::linearizable);
      CHECK(witness.calls.size() + witness.omitted <= 12);
    }
  }
}

TEST_CASE("the reason names the call that cannot follow, and the state") {
  const Sample sample = parse_sample(
      "A q.enq(7)\nA q:void\nA q.enq(1)\nA q:void\nB q.enq(2)\nB q:void\nA q.deq()\nA q:7\nB "
      "q.deq()\nB q:2\n");
  CHECK(witness_on(sample, Condition::linearizable).reason ==
        "No order that keeps real time is legal: the longest is enq(1), enq(2); then B's deq() "
        "must give 1, not 2, as the queue is [1, 2].");
}

}  // namespace jostle::testing
