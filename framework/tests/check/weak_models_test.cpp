#include "check/common.hpp"
#include "check/decide/weaker_models.hpp"

namespace jostle::testing {
namespace {

/// The weak models from their definitions, by trying every order of the finished calls.
class WeakOracle {
 public:
  WeakOracle(const History& history, const Model& model)
      : calls_(history.calls), model_(model), how_(model.relaxation) {}

  bool finishes(std::uint32_t done = 0, const std::vector<const Call*>& inside = {}) const {
    bool all_done = true;
    for (std::size_t i = 0; i < calls_.size(); ++i) {
      if ((done >> i & 1) != 0) continue;
      all_done = false;
      std::vector<const Call*> next = inside;
      if (can_come_next(i, done) && allows(calls_[i], next) && finishes(done | 1U << i, next))
        return true;
    }
    return all_done;
  }

 private:
  bool can_come_next(std::size_t call, std::uint32_t done) const {
    for (std::size_t i = 0; i < call; ++i) {
      if ((done >> i & 1) == 0 &&
          (calls_[i].returned < calls_[call].invoked || calls_[i].thread == calls_[call].thread))
        return false;
    }
    return true;
  }

  bool allows(const Call& call, std::vector<const Call*>& inside) const {
    const bool overlaps = std::ranges::any_of(calls_, [&](const Call& other) {
      return other.thread != call.thread && other.invoked <= call.returned &&
             call.invoked <= other.returned;
    });
    if (call.response == Value::empty()) return inside.empty() || (how_.spurious_empty && overlaps);
    if (call.response == Value::full())
      return inside.size() + how_.capacity_slack >= model_.capacity ||
             (how_.spurious_full && overlaps);
    if (call.op == Op::put) {
      inside.push_back(&call);
      return inside.size() <= model_.capacity + how_.capacity_slack;
    }
    const auto put = std::ranges::find(inside, call.response,
                                       [](const Call* each) { return each->arguments[0]; });
    if (put == inside.end()) return false;
    const bool is_producers_oldest =
        std::ranges::find(inside, (*put)->thread, &Call::thread) == put;
    const bool in_order = how_.disorder == Disorder::per_producer
                              ? is_producers_oldest
                              : static_cast<std::size_t>(put - inside.begin()) < how_.k;
    if (call.op == Op::take) inside.erase(put);
    return in_order || how_.disorder == Disorder::bag;
  }

  std::span<const Call> calls_;
  const Model& model_;
  const Relaxation& how_;
};

Sample spoilt_queue(std::uint64_t seed) {
  Random random(seed);
  Sample sample = generate({"queue:3",
                            {"enq", "enq", "enq", "deq", "deq", "peek"},
                            random.between(3, 8),
                            random.between(1, 3),
                            1,
                            0,
                            1,
                            4,
                            0,
                            random.between(1, 4)},
                           random);
  mark_contention(sample.history);
  return sample;
}

}  // namespace

TEST_CASE("each weak model agrees with exhaustive search") {
  for (const std::string name :
       {"per-producer-fifo:3", "2-fifo:3", "bag:3", "queue:3+spurious-empty",
        "queue:3+spurious-full", "queue:3+capacity~1", "2-fifo:3+spurious-empty"}) {
    std::array<std::uint64_t, 2> verdicts{};
    for (std::uint64_t seed = 0; seed < sample_count(3000); ++seed) {
      const Sample sample = spoilt_queue(seed);
      const Model model = model_named(name);
      const bool holds = WeakOracle(sample.history, model).finishes();
      ++verdicts.at(holds ? 0 : 1);
      INFO(name, "\n", write_json_lines(sample.history));
      HistoryChecker analyzer(sample.history, {std::make_shared<Model>(model)}, {seed % 2 * 48, 1});
      REQUIRE(analyzer.decide(Condition::linearizable, {}).verdict ==
              (holds ? Verdict::holds : Verdict::violated));
    }
    CHECK(std::min(verdicts[0], verdicts[1]) > 100);
  }
}

TEST_CASE("the ladder strikes off exactly the models that a history refutes") {
  for (std::uint64_t seed = 0; seed < sample_count(400); ++seed) {
    const Sample sample = spoilt_queue(seed);
    if (WeakOracle(sample.history, model_named("queue:3")).finishes()) continue;
    WeakerModels ladder;
    ladder.refute_by(sample.history, 3, {});
    for (const std::string& name : weaker_queue_models()) {
      Model model = model_named(name);
      if (model.capacity == Model::any_capacity) continue;
      model.capacity = 3;
      INFO(name, "\n", write_json_lines(sample.history));
      REQUIRE((std::ranges::count(ladder.refuted(), name) == 0) ==
              WeakOracle(sample.history, model).finishes());
    }
  }
}

}  // namespace jostle::testing
