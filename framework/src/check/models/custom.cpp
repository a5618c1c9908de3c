#include <malloc.h>

#include <unordered_map>

#include "check/models/machines.hpp"

namespace jostle {
namespace {

/// Runs a user's class, which can only be copied and compared. Equal states get one number, and
/// only states reached by the same calls are compared: the search never confuses any others.
class CustomMachine final : public Machine {
 public:
  explicit CustomMachine(const Model& model) : model_(model), user_(model.custom->user_model) {}

  void reset(std::span<const Call> /*calls*/) override {
    states_.clear();
    by_calls_.clear();
    states_.push_back(user_.create(model_.capacity));
    path_.assign(1, {});
    fingerprint_ = Fingerprint::of(0, 0);
    heap_at_start_ = 0;
  }

  Value apply(const Call& call) override {
    Position position = path_.back();
    const detail::Operation& operation = model_.custom->operations[call.method];
    Value response = Value::empty();
    if (!operation.may_give_up || !is_excused(call, model_)) {
      // Unless another way gives the recorded response, the first stands for them all.
      response = try_way(operation.call_model[0], call, position);
      for (std::size_t i = 1;
           i < operation.call_model.size() && !call.pending() && response != call.response; ++i) {
        if (try_way(operation.call_model[i], call, position) == call.response)
          response = call.response;
      }
    }
    path_.push_back(position);
    fingerprint_ = Fingerprint::of(0, position.state);
    return response;
  }

  void undo() override {
    path_.pop_back();
    fingerprint_ = Fingerprint::of(0, path_.back().state);
  }

  std::string describe() const override { return {}; }

  /// A state's size is the user's secret, so the heap's growth stands for it.
  std::size_t bytes() const override {
    const struct mallinfo2 heap = mallinfo2();
    const std::size_t used = heap.uordblks + heap.hblkhd;
    if (heap_at_start_ == 0) heap_at_start_ = used;
    return used > heap_at_start_ ? used - heap_at_start_ : 0;
  }

 private:
  struct Position {
    std::size_t state = 0;
    /// A hash of the calls made, in any order.
    std::uint64_t calls = 0;
  };

  /// Moves on only if the response fits.
  template <class Way>
  Value try_way(const Way& way, const Call& call, Position& position) {
    const auto a = static_cast<std::uint32_t>(call.arguments[0].bits());
    const auto b = static_cast<std::uint32_t>(call.arguments[1].bits());
    if (call.op == Op::custom_read) return way(states_[position.state].get(), a, b);
    detail::Owned next = user_.copy(states_[position.state].get());
    const Value response = way(next.get(), a, b);
    // The search undoes a wrong response at once, so that state need not be kept.
    if (!response.is_none() && (call.pending() || response == call.response)) {
      position.calls += mix(std::uint64_t{a} << 32 | b) + mix(call.method + 1U);
      position.state = number_of(std::move(next), position.calls);
    }
    return response;
  }

  std::size_t number_of(detail::Owned state, std::uint64_t calls) {
    // Comparing with every earlier state would be quadratic; a missed match only costs time.
    constexpr int most_comparisons = 256;
    const auto first = by_calls_.find(calls);
    auto known = first;
    for (int i = 0; i < most_comparisons && known != by_calls_.end() && known->first == calls;
         ++known, ++i) {
      if (user_.equal(states_[known->second].get(), state.get())) return known->second;
    }
    states_.push_back(std::move(state));
    by_calls_.emplace_hint(first, calls, states_.size() - 1);
    return states_.size() - 1;
  }

  const Model& model_;
  const detail::UserModel& user_;
  std::vector<detail::Owned> states_;
  std::unordered_multimap<std::uint64_t, std::size_t> by_calls_;
  std::vector<Position> path_;
  mutable std::size_t heap_at_start_ = 0;
};

}  // namespace

std::unique_ptr<Machine> make_custom_machine(const Model& model) {
  return std::make_unique<CustomMachine>(model);
}

}  // namespace jostle
