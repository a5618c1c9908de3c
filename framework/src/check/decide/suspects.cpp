#include "check/decide/suspects.hpp"

#include <unordered_map>

#include "check/parts/groups.hpp"

namespace jostle {
namespace {

constexpr std::uint32_t no_partner = UINT32_MAX;

/// Goes once through the calls of one container or register.
class SuspectFinder {
 public:
  SuspectFinder(std::span<const Call> calls, const Model& model, Indices& partners,
                std::vector<Indices>& suspects)
      : calls_(calls), model_(model), partners_(partners), suspects_(suspects) {}

  void run(const Indices& members) {
    const Groups values(members, [&](std::uint32_t i) { return element_of(calls_[i]).bits(); });
    for (std::size_t i = 0; i < values.size(); ++i) link(values[i]);
    for (const std::uint32_t index : members) {
      if (model_.is_container()) follow_own_elements(index);
      if (model_.family == Family::queue || model_.family == Family::register_)
        follow_source(index);
    }
  }

 private:
  void suspect(Indices calls) {
    constexpr std::size_t most = 24;
    if (suspects_.size() < most) suspects_.push_back(std::move(calls));
  }

  /// A call that sees a value gets its source as partner, and a put its take. No value comes from
  /// nowhere, or comes out twice.
  void link(std::span<const std::uint32_t> members) {
    const Value value = element_of(calls_[members[0]]);
    if (value.is_none() || (!model_.is_container() && value == model_.initial)) return;
    const auto stores = [&](std::uint32_t i) { return value_stored(calls_[i]) == value; };
    const auto takes = [&](std::uint32_t i) { return is_take(calls_[i].op); };
    const auto stored = std::ranges::count_if(members, stores);
    if (stored == 0 || std::ranges::count_if(members, takes) > stored) return suspect({members[0]});
    if (stored > 1) return;
    const std::uint32_t source = *std::ranges::find_if(members, stores);
    for (const std::uint32_t member : members) {
      if (member == source) continue;
      partners_[member] = source;
      if (takes(member)) partners_[source] = member;
      if (member < source && calls_[member].thread == calls_[source].thread) suspect({member});
    }
  }

  /// After putting an element that stays, or that it takes later, a thread cannot find the
  /// container empty. Nor can it find what that element would hide.
  void follow_own_elements(std::uint32_t index) {
    const Call& call = calls_[index];
    const std::uint32_t partner = partners_[index];
    const auto leaves_at = [&](std::uint32_t put) { return partners_[put]; };
    if (is_put(call.op)) {
      if (observes(call) || call.pending() ||
          (partner != no_partner && calls_[partner].thread != call.thread))
        return;
      std::uint32_t& held = held_.try_emplace(call.thread, index).first->second;
      if (leaves_at(index) > leaves_at(held)) held = index;
      return;
    }
    const bool empty = call.response == Value::empty();
    if (!empty && partner == no_partner) return;
    const auto held =
        held_.find(empty || model_.family != Family::queue ? call.thread : calls_[partner].thread);
    if (held == held_.end() || leaves_at(held->second) <= index || held->second == partner) return;
    if (empty || hides(held->second, partner)) suspect({held->second, index});
  }

  bool hides(std::uint32_t put, std::uint32_t other) const {
    if (model_.family == Family::priority_queue)
      return calls_[put].arguments[0].bits() > calls_[other].arguments[0].bits();
    if (calls_[put].thread != calls_[other].thread) return false;
    return model_.family == Family::stack ? put > other
                                          : put < other && partners_[put] == no_partner;
  }

  /// A thread sees the values of any one thread in the order in which they were stored.
  void follow_source(std::uint32_t index) {
    const Call& call = calls_[index];
    const bool writes = call.op == Op::write && !call.pending();
    if (call.op == Op::read && call.response == model_.initial) {
      if (const auto held = held_.find(call.thread); held != held_.end())
        suspect({held->second, index});
    }
    if (!writes && (value_seen(call).is_none() || partners_[index] == no_partner)) return;
    const auto source_of = [&](std::uint32_t i) {
      return calls_[i].op == Op::write ? i : partners_[i];
    };
    if (!model_.is_container()) held_[call.thread] = index;
    const std::uint64_t pair = std::uint64_t{call.thread} << 32 | calls_[source_of(index)].thread;
    std::uint32_t& latest = latest_seen_.try_emplace(pair, index).first->second;
    if (source_of(latest) > source_of(index)) suspect({latest, index});
    latest = index;
  }

  std::span<const Call> calls_;
  const Model& model_;
  Indices& partners_;
  std::vector<Indices>& suspects_;
  /// For each thread, its put that is surely inside for longest, or its latest use of a register.
  std::unordered_map<std::uint32_t, std::uint32_t> held_;
  std::unordered_map<std::uint64_t, std::uint32_t> latest_seen_;
};

}  // namespace

std::vector<Indices> program_order_suspects(std::span<const Call> calls, const Models& models) {
  std::vector<Indices> suspects;
  Indices partners(calls.size(), no_partner);
  const Groups objects = group_by_object(calls);
  for (std::size_t i = 0; i < objects.size(); ++i) {
    const Model& model = *models[calls[objects[i][0]].object];
    if (model.is_container() || model.family == Family::register_)
      SuspectFinder(calls, model, partners, suspects).run(objects.copy(i));
  }
  return suspects;
}

}  // namespace jostle
