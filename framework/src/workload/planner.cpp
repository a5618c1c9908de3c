#include "workload/planner.hpp"

#include <algorithm>
#include <bit>

namespace jostle {
namespace {

constexpr std::size_t longest_phase = 256;
constexpr std::size_t most_filled = 12;
constexpr std::uint32_t most_keys_read = 32;

}  // namespace

Planner::Planner(const Subject& subject)
    : subject_(subject),
      infos_(subject.methods()),
      objects_(static_cast<std::uint16_t>(subject.scenario().objects)) {
  for (std::size_t i = 0; i < infos_.size(); ++i) {
    if (infos_[i].bulk) continue;
    by_side_.at(2 * static_cast<std::size_t>(infos_[i].side) + (infos_[i].waits() ? 1 : 0))
        .push_back(static_cast<std::uint16_t>(i));
  }
}

const Planner::Methods& Planner::methods(Side side, bool waiting) const {
  return by_side_.at(2 * static_cast<std::size_t>(side) + (waiting ? 1 : 0));
}

std::size_t Planner::most_calls(Shape shape) const {
  // A call puts up to two elements, each counted in two drains; a barrier is at most every fourth
  // action.
  return (shape.threads + 3) * subject_.scenario().prefill +
         6 * (shape.threads * (shape.calls + 4) + most_filled) +
         objects_ * (2 * shape.threads + most_keys_read) + 3 * shape.threads;
}

void Planner::plan(Shape shape, Random random, Plan& plan) {
  plan_ = &plan;
  random_ = random;
  const detail::Description& scenario = subject_.scenario();
  plan.capacity = scenario.capacities.empty() ? 0 : random_.pick(scenario.capacities);
  if (shape.start != nullptr) plan.capacity = shape.start->capacity;
  plan.prefix = {};
  plan.room = 0;
  if (scenario.is_program()) return void(plan.threads.assign(1, {Action()}));
  plan.threads.resize(shape.threads);
  const bool must_wait = subject_.model().is_container() && (methods(Side::adds, false).empty() ||
                                                             methods(Side::removes, false).empty());
  const bool can_wait = !methods(Side::adds, true).empty() || !methods(Side::removes, true).empty();
  const bool waits = must_wait || (can_wait && random_.one_in(2));
  for (;; shape.framed = shape.calls > 1,
          shape.calls = std::max<std::size_t>(1, shape.calls * 2 / 3)) {
    for (auto& actions : plan.threads) actions.clear();
    added_.assign(shape.threads * objects_, 0);
    start_warm(shape);
    choose_values(shape);
    if (scenario.planning != detail::Planning::free) {
      scenario.planning == detail::Planning::closing ? plan_closing(shape.calls)
                                                     : plan_equal_calls(shape.calls);
      if (scenario.max_calls == 0 || plan.calls() <= scenario.max_calls || shape.calls == 1) return;
      continue;
    }
    if (shape.framed && !waits && plan.prefix.length() == 0 && random_.one_in(3)) fill_first();
    for (std::size_t left = shape.calls; left > 0;) {
      // Barriers give a long run its quiescent points.
      const std::size_t calls =
          left <= 32 ? left : random_.between(16, std::min(left, longest_phase));
      if (!waits) {
        plan_phase(calls);
      } else if (random_.one_in(2)) {
        plan_waiting_roles(calls, any_object());
      } else {
        plan_self_financed(calls, any_object());
      }
      if ((left -= calls) > 0) add_barrier();
    }
    if (shape.framed) read_out();
    const auto calls = static_cast<std::uint32_t>(plan.prefix.length() + plan.calls());
    if (plan.prefix.length() > 0) plan.room = std::max({shape.room, room_for(plan.prefix), calls});
    const bool fits = scenario.max_calls == 0 || calls <= scenario.max_calls;
    if (fits || (shape.calls == 1 && !shape.framed)) return;
  }
}

void Planner::start_warm(const Shape& shape) {
  const auto prefill = static_cast<std::uint32_t>(subject_.scenario().prefill);
  plan_->prefix = {.level = prefill};
  prefix_elements_ = std::min(prefill, prefill <= 64 || random_.one_in(prefill / 4) ? prefill : 4U);
  if (shape.start == nullptr) return;
  const Prefix& whole = shape.start->prefix;
  const std::uint32_t length = whole.length() - std::min(whole.length() - 1, shape.racing_calls);
  plan_->prefix = whole.cut_at(std::max(length, prefill));
  prefix_elements_ = shape.empties ? whole.size() + shape.racing_calls : 4;
  for (std::uint32_t i = plan_->prefix.length(); i < whole.length(); ++i) {
    const ThreadAction call = prefix_calls_.at(whole, i);
    // One that waits might be left with nothing by the other calls.
    if (!infos_[call.action.method].waits()) plan_->threads[call.thread].push_back(call.action);
  }
}

void Planner::choose_keys(std::uint32_t count) {
  const auto all =
      static_cast<std::uint32_t>(std::min<std::size_t>(subject_.scenario().keys, INT32_MAX));
  const Prefix& prefix = plan_->prefix;
  const bool follows_prefix = prefix.length() > 0 && subject_.model().has_keys();
  // Half of the time they are spread over all that the scenario allows.
  const bool is_spread = all > count && random_.one_in(2);
  keys_.clear();
  for (std::uint32_t i = 0; i < (all == 0 ? count : std::min(count, all)); ++i) {
    if (!follows_prefix) {
      keys_.push_back(is_spread ? random_.between(1, all) : i + 1);
    } else if (prefix.size() > 0 && random_.one_in(2)) {
      const std::uint32_t oldest = random_.one_in(4) ? 1 : prefix.size();
      keys_.push_back(prefix_calls_.key_of(prefix.removes() + random_.below(oldest)));
    } else {
      keys_.push_back(prefix_calls_.key_of(prefix.adds() + random_.below(count + 1)));
    }
  }
}

void Planner::plan_equal_calls(std::size_t calls) {
  if (subject_.scenario().planning == detail::Planning::one_call_each) calls = 1;
  for (std::size_t thread = 0; thread < plan_->threads.size(); ++thread) {
    for (std::size_t i = 0; i < calls; ++i)
      add_call(thread, static_cast<std::uint16_t>(random_.below(infos_.size())), 0);
  }
}

/// There are receives for all the sends, so thread 0 gets through its own and closes, which lets
/// every other call finish.
void Planner::plan_closing(std::size_t calls) {
  const auto named = [&](std::string_view name) {
    const auto& operations = subject_.scenario().operations;
    return static_cast<std::uint16_t>(
        std::ranges::find(operations, name, &detail::Operation::name) - operations.begin());
  };
  const std::size_t threads = plan_->threads.size();
  std::uint32_t sends = 0;
  std::vector<std::size_t> receivers;
  for (std::size_t thread = 0; thread < threads; ++thread) {
    const bool may_send = infos_[named("send")].allows(thread);
    if (thread == 1 || (thread > 1 && infos_[named("receive")].allows(thread) &&
                        (!may_send || random_.one_in(2)))) {
      receivers.push_back(thread);
    } else if (may_send && threads > 1) {
      for (std::uint32_t left = random_.between(thread == 0 ? 0 : 1, calls); left > 0;
           --left, ++sends)
        add_call(thread, named("send"), 0);
    }
  }
  for (std::size_t i = 0, receives = sends + random_.between(1, threads);
       i < receives && threads > 1; ++i)
    add_call(receivers[i % receivers.size()], named("receive"), 0);
  add_call(0, named("close"), 0);
  add_call(0, named("send"), 0);
  add_barrier();
  plan_->threads[threads > 1 ? 1 : 0].push_back(
      {0, sends + 2, named("receive"), 0, 0, Action::Kind::drain});
}

void Planner::choose_values(Shape shape) {
  constexpr std::array<std::uint32_t, 8> few_keys{1, 2, 2, 3, 4, 8, 16, 32};
  constexpr std::array<std::uint32_t, 4> pauses{0, 0, 6, 48};
  values_made_ = 0;
  stored_.assign(1, 0);
  choose_keys(random_.pick(few_keys) * (shape.calls > longest_phase && random_.one_in(2) ? 64 : 1));
  longest_pause_ = random_.pick(pauses);
  // Small values are easy to read; wide ones show a torn word. An odd factor keeps them distinct.
  const bool wide = random_.one_in(2);
  const bool shuffled = wide || subject_.model().family == Family::priority_queue;
  value_factor_ = shuffled ? static_cast<std::uint32_t>(random_.next()) | 1 : 1;
  value_mask_ =
      wide ? INT32_MAX : static_cast<std::uint32_t>(std::bit_ceil(2 * most_calls(shape)) - 1);
}

std::uint32_t Planner::argument(Argument kind) {
  switch (kind) {
    case Argument::key: return random_.pick(keys_);
    case Argument::stored_value:
      return stored_[stored_.size() - 1 - random_.below(std::min<std::size_t>(stored_.size(), 4))];
    default: return stored_.emplace_back(++values_made_ * value_factor_ & value_mask_);
  }
}

std::uint16_t Planner::pause() {
  if (longest_pause_ == 0 || !random_.one_in(3)) return 0;
  return static_cast<std::uint16_t>(random_.below(longest_pause_));
}

void Planner::add_call(std::size_t thread, std::uint16_t method, std::uint16_t object) {
  const MethodInfo& info = infos_[method];
  Action action{0, 0, method, object, pause()};
  if (!info.arguments.empty()) action.a = argument(info.arguments[0]);
  if (info.arguments.size() > 1) action.b = argument(info.arguments[1]);
  if (info.side == Side::adds) added_[thread * objects_ + object] += info.bulk ? 2 : 1;
  // A copy in one piece would stall on the stores that have just made it.
  plan_->threads[thread].emplace_back() = {action.a, action.b, method, object, action.pause};
}

void Planner::add_barrier() {
  for (auto& actions : plan_->threads) actions.push_back({.kind = Action::Kind::barrier});
}

void Planner::fill_first() {
  const Methods& adders = methods(Side::adds, false);
  if (adders.empty()) return;
  const std::size_t most =
      plan_->capacity == 0 ? most_filled : std::min(plan_->capacity, most_filled);
  for (std::size_t left = random_.between(1, random_.between(1, most)); left > 0; --left) {
    const std::uint16_t method = random_.pick(adders);
    add_call(infos_[method].allows(0) ? 0 : 1, method, any_object());
  }
  add_barrier();
}

[[gnu::flatten]] void Planner::plan_phase(std::size_t calls) {
  constexpr std::array<std::uint32_t, 8> weights{0, 1, 1, 2, 2, 2, 3, 4};
  weights_.clear();
  for (const MethodInfo& info : infos_)
    weights_.push_back(info.waits() ? 0 : random_.pick(weights));
  // In half of the phases some threads only add, and the others do the rest.
  const std::size_t threads = plan_->threads.size();
  const std::size_t producers =
      threads > 1 && random_.one_in(2) ? random_.between(1, threads - 1) : 0;
  const bool one_mixes = random_.one_in(2);
  for (std::size_t thread = 0; thread < threads; ++thread) {
    const bool mixes = producers == 0 || (one_mixes && thread + 1 == threads);
    menu_.clear();
    for (const bool any : {false, true}) {
      if (!menu_.empty()) break;
      for (std::size_t i = 0; i < infos_.size(); ++i) {
        if (!infos_[i].allows(thread) || infos_[i].waits()) continue;
        const bool suits = mixes || (infos_[i].side == Side::adds) == (thread < producers);
        if (any || suits)
          menu_.insert(menu_.end(), any ? 1 : weights_[i], static_cast<std::uint16_t>(i));
      }
    }
    for (std::size_t i = 0; i < calls && !menu_.empty(); ++i)
      add_call(thread, random_.pick(menu_), any_object());
  }
}

/// The method that waits if there is one, since it is sure to take effect.
std::uint16_t Planner::surest(Side side) const {
  return methods(side, !methods(side, true).empty())[0];
}

/// Producers and consumers, whose totals let every waiting call finish in any schedule.
void Planner::plan_waiting_roles(std::size_t calls, std::uint16_t object) {
  const std::size_t threads = plan_->threads.size();
  if (threads == 1) return plan_self_financed(calls, object);
  std::vector<std::size_t> producers;
  std::vector<std::size_t> consumers;
  for (std::size_t thread = 0; thread < threads; ++thread) {
    const bool may_add = infos_[surest(Side::adds)].allows(thread);
    const bool may_remove = infos_[surest(Side::removes)].allows(thread);
    const bool adds = producers.empty()
                          ? infos_[surest(Side::removes)].allows(thread + 1) || !consumers.empty()
                          : !consumers.empty() && random_.one_in(2);
    if (may_add && (adds || !may_remove)) {
      producers.push_back(thread);
    } else if (may_remove) {
      consumers.push_back(thread);
    }
  }
  if (producers.empty() || consumers.empty()) return;
  std::size_t total = calls * std::min(producers.size(), consumers.size());
  total = std::max(total, std::min(calls * threads / 2, threads));
  // Where a side cannot wait, nothing may depend on its calls having taken effect.
  const bool takes_wait = !methods(Side::removes, true).empty();
  const bool both_wait = takes_wait && !methods(Side::adds, true).empty();
  if (!both_wait && plan_->capacity != 0) total = std::min(total, plan_->capacity);
  for (std::size_t i = 0; i < total; ++i) {
    add_call(producers[i % producers.size()], surest(Side::adds), object);
    add_call(consumers[i % consumers.size()], surest(Side::removes), object);
  }
  if (takes_wait) return;
  add_barrier();
  plan_->threads[consumers[0]].push_back({0, static_cast<std::uint32_t>(total),
                                          methods(Side::removes, false)[0], object, 0,
                                          Action::Kind::drain});
}

/// Each thread takes only as much as it has put, and holds only its share of the capacity.
void Planner::plan_self_financed(std::size_t calls, std::uint16_t object) {
  const std::size_t threads = plan_->threads.size();
  const std::size_t share = plan_->capacity == 0 ? calls : plan_->capacity / threads;
  const bool has_roles =
      std::ranges::any_of(infos_, [](const MethodInfo& v) { return v.role != Role::anyone; });
  const bool takes_wait = !methods(Side::removes, true).empty();
  if (threads > 1 && (has_roles || share == 0 || !takes_wait))
    return plan_waiting_roles(calls, object);
  const Methods& lookers = methods(Side::looks, false);
  for (std::size_t thread = 0; thread < threads; ++thread) {
    for (std::size_t puts = (calls + 1) / 2, held = 0; puts + held > 0;) {
      if (!lookers.empty() && random_.one_in(8) && held > 0 && puts > 1) {
        add_call(thread, random_.pick(lookers), object);
        --puts;
      } else if (puts > 0 && held < share && (held == 0 || random_.one_in(2))) {
        add_call(thread, surest(Side::adds), object);
        --puts;
        ++held;
      } else {
        add_call(thread, surest(Side::removes), object);
        --held;
      }
    }
  }
}

std::size_t Planner::reader_near(std::size_t thread) const {
  const auto may_read = [&](std::size_t each) {
    return std::ranges::any_of(infos_, [&](const MethodInfo& info) {
      return info.side != Side::adds && info.allows(each);
    });
  };
  if (may_read(thread)) return thread;
  return may_read(0) || plan_->threads.size() == 1 ? 0 : 1;
}

void Planner::add_read_out(Plan& plan) {
  plan_ = &plan;
  keys_.assign(1, 1);
  if (subject_.scenario().keys != 1) keys_.push_back(2);
  stored_.assign(1, 0);
  prefix_elements_ = longest_pause_ = 0;
  random_ = Random(0);
  added_.assign(plan.threads.size() * objects_, 0);
  for (const std::vector<Action>& actions : plan.threads) {
    for (const Action& action : actions) {
      const MethodInfo& info = infos_[action.method];
      if (info.side == Side::adds) added_[action.object] += info.bulk ? 2 : 1;
    }
  }
  add_barrier();
  read_out_by(reader_near(0), true);
}

/// Barriers add no order to sequential consistency, so every thread takes part: first one alone,
/// then all the others.
void Planner::read_out() {
  const std::size_t threads = plan_->threads.size();
  const std::size_t first = reader_near(random_.below(threads));
  add_barrier();
  read_out_by(first, true);
  add_barrier();
  for (std::size_t thread = 0; thread < threads; ++thread) {
    if (thread != first) read_out_by(thread, false);
  }
}

void Planner::read_out_by(std::size_t thread, bool first) {
  const Model& model = subject_.model();
  const auto first_allowed = [&](Side side) -> std::optional<std::uint16_t> {
    for (const std::uint16_t method : methods(side, false)) {
      if (infos_[method].allows(thread)) return method;
    }
    return std::nullopt;
  };
  const auto remover = first_allowed(Side::removes);
  const auto looker = first_allowed(Side::looks);
  std::vector<Action>& actions = plan_->threads[thread];
  for (std::uint16_t object = 0; object < objects_; ++object) {
    if (!model.has_keys() && remover) {
      std::uint32_t added = first && object == 0 ? prefix_elements_ : 0;
      for (std::size_t other = 0; other < plan_->threads.size(); ++other) {
        if (first || other == thread) added += added_[other * objects_ + object];
      }
      actions.push_back({0, added + 1, *remover, object, 0, Action::Kind::drain});
    } else if (model.has_keys() && first && (looker || remover)) {
      const std::uint16_t method = looker ? *looker : *remover;
      for (const std::uint32_t key :
           std::span(keys_).first(std::min<std::size_t>(keys_.size(), most_keys_read))) {
        actions.push_back({key, 0, method, object});
      }
      // Growing may lose any of the prefix's keys.
      for (std::uint32_t i = 0; i < std::min(prefix_elements_, plan_->prefix.size()) && object == 0;
           ++i)
        actions.push_back({prefix_calls_.key_of(plan_->prefix.removes() + i), 0, method, object});
    } else if (looker) {
      add_call(thread, *looker, object);
    } else if (model.family == Family::counter && infos_[0].allows(thread)) {
      add_call(thread, 0, object);
    }
  }
}

}  // namespace jostle
