#include <functional>
#include <mutex>

#include "check/monitors/monitor.hpp"
#include "check/parts/groups.hpp"

namespace jostle {
namespace {

/// Follows one key through time. It changes the key's state only when a call is about to return
/// that needs the change, and then by the call that would itself return first.
class KeySweep {
 public:
  KeySweep(const Part& part, bool wants_order) : part_(part), wants_order_(wants_order) {}

  /// The call that cannot be placed, if there is one.
  std::optional<std::uint32_t> run(std::span<const std::uint32_t> calls) {
    present_ = false;
    for (auto& changers : changers_) changers.clear();
    for (const std::uint32_t index : calls) {
      if (const auto stuck = settle_before(part_.spans[index].first)) return stuck;
      invoke(index);
    }
    return settle_before(Span::open);
  }

  Indices order() const {
    return gather<std::uint32_t>(
        placed_, sorted_order(placed_.size(), [&](std::uint32_t i) { return times_[i]; }));
  }

 private:
  /// The last instant of a call, above its index.
  using Due = std::uint64_t;
  static constexpr Due not_due = UINT64_MAX;

  void invoke(std::uint32_t index) {
    const Call& call = part_.calls[index];
    const Due due = Due{part_.spans[index].last} << 32 | index;
    now_ = part_.spans[index].first;
    if (!observes(call)) {
      auto& changers = changers_[call.op == Op::remove ? 1 : 0];
      changers.push_back(due);
      std::ranges::push_heap(changers, std::greater());
    } else if (call.pending()) {
      return;
    } else if (present_ == (call.op == Op::add || call.response == Value::boolean(true))) {
      place(index);
    } else {
      watchers_.push_back(index);
      first_watcher_ = std::min(first_watcher_, due);
    }
  }

  std::optional<std::uint32_t> settle_before(std::uint32_t instant) {
    for (;;) {
      Due due = first_watcher_;
      for (const auto& changers : changers_)
        due = std::min(due, changers.empty() ? not_due : changers.front());
      if (due >> 32 >= instant) return std::nullopt;
      auto& changers = changers_[present_ ? 1 : 0];
      if (changers.empty()) return static_cast<std::uint32_t>(due);
      place(static_cast<std::uint32_t>(changers.front()));
      std::ranges::pop_heap(changers, std::greater());
      changers.pop_back();
      present_ = !present_;
      for (const std::uint32_t watcher : watchers_) place(watcher);
      watchers_.clear();
      first_watcher_ = not_due;
    }
  }

  void place(std::uint32_t index) {
    if (!wants_order_) return;
    placed_.push_back(index);
    times_.push_back(now_);
  }

  const Part& part_;
  bool wants_order_;
  bool present_ = false;
  std::uint32_t now_ = 0;
  /// Heaps of the invoked calls that would add the key, and of those that would remove it.
  std::array<std::vector<Due>, 2> changers_;
  /// Calls that have yet to see the other state.
  std::vector<std::uint32_t> watchers_;
  Due first_watcher_ = not_due;
  Indices placed_;
  Indices times_;
};

}  // namespace

Decision monitor_set(const Part& part, bool wants_order) {
  constexpr std::string_view method = "set monitor";
  const Groups keys = group_by_key(part.calls);
  Decision decision{Verdict::holds, method};
  std::mutex mutex;
  std::size_t blamed_key = keys.size();
  const std::size_t workers = wants_order ? 1 : workers_for(part.calls.size());
  in_blocks(keys.size(), workers, [&](std::size_t first, std::size_t end) {
    KeySweep sweep(part, wants_order);
    for (std::size_t key = first; key < end; ++key) {
      keys.prefetch_after(key, part.calls, part.spans);
      const std::optional<std::uint32_t> stuck = sweep.run(keys[key]);
      if (!stuck) continue;
      const std::lock_guard lock(mutex);
      if (key > blamed_key) return;
      blamed_key = key;
      decision = {Verdict::violated, method, {}, {*stuck}};
      return;
    }
    if (wants_order) decision.order = sweep.order();
  });
  return decision;
}

}  // namespace jostle
