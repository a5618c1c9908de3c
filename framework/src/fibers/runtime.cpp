// The life of a round. runtime_hooks.cpp has what the hooks call.
#include "fibers/runtime.hpp"

#include <sys/resource.h>

#include <bit>

#include "hooks/this_thread.hpp"
#include "support/exception_text.hpp"

namespace jostle {
namespace {

constexpr std::uint64_t odd_multiplier = 0x9e3779b97f4a7c15;

/// A third of the work of `mix`, and enough for a hash that is mixed once it is whole.
std::uint64_t stir(std::uint64_t hash) { return std::rotl(hash * odd_multiplier, 29); }

}  // namespace

Runtime::Runtime(const Subject& subject, Scheduler::Limits limits)
    : subject_(subject),
      contexts_([this](std::size_t thread) { live(thread); },
                [this] { this_thread.runtime = this; }),
      scheduler_(contexts_, limits),
      assembler_(subject),
      method_steps_(subject.verbs().size()) {
  // A crash in malloc must not need malloc to be reported.
  cause_.reserve(256);
}

void Runtime::renew_threads() {
  // The threads of an abandoned round stay asleep for good, so there must not be many.
  constexpr std::uint64_t most_left_asleep = 100;
  if (unclean_ && ++left_asleep_ > most_left_asleep) return;
  contexts_.renew_storage(!std::exchange(unclean_, false));
}

End Runtime::run(const Plan& plan, Strategy& strategy, RunMode mode) {
  const std::size_t threads = plan.threads.size();
  mode_ = mode;
  watches_plain_ = mode.fine || mode.weak;
  // An adversary can make a call as long as it likes.
  counts_steps_ = !watches_plain_ && !strategy.is_adversary();
  round_ = plan.round();
  scheduler_.reset(threads, strategy, round_.calls);
  if (mode.weak) memory_.reset(threads);
  objects_.prepare(subject_.instrumented(), round_);
  lanes_.resize(threads);
  for (std::size_t thread = 0; thread < threads; ++thread) {
    Lane& lane = lanes_[thread];
    lane.actions = plan.threads[thread];
    lane.action = lane.repeats = 0;
    lane.unordered_call.reset();
    lane.records.clear();
    lane.notes.clear();
  }
  winding_down_ = has_marks_ = write_is_open_ = false;
  history_hash_ = responses_hash_ = calls_in_flight_ = 0;
  coverage_ = {};
  clock_ = 0;
  likely_order_.clear();
  trace_.clear();
  whereabouts_.assign(mode.traced ? threads : 0, {});

  this_thread.runtime = this;
  if (do_chores(RoundObjects::chores_before(subject_.scenario()))) {
    chore_.reset();
    starting_ = true;
    scheduler_.run_all();
    if (scheduler_.outcome() == End::finished)
      do_chores(RoundObjects::chores_after(subject_.scenario()));
  }
  this_thread.runtime = nullptr;
  if (scheduler_.outcome() != End::finished) {
    objects_.abandon();
    contexts_.restart();
    unclean_ = true;
    constexpr long most_kilobytes = 512 << 10;
    rusage usage{};
    if (++abandoned_ % 16 == 0) getrusage(RUSAGE_SELF, &usage);
    leaked_enough_ |= usage.ru_maxrss > most_kilobytes;
  }
  return scheduler_.outcome();
}

bool Runtime::do_chores(std::span<const Chore> chores) {
  for (const Chore chore : chores) {
    if (mode_.weak) memory_.barrier();
    chore_ = chore;
    if (watcher_ && chore == Chore::destroy) watcher_(chore, objects_.object(0));
    for (std::uint32_t thread = 0; thread < (is_for_everyone(chore) ? lanes_.size() : 1);
         ++thread) {
      scheduler_.run_alone(thread);
      if (scheduler_.outcome() != End::finished) return false;
    }
    if (watcher_ && chore == Chore::create) watcher_(chore, objects_.object(0));
  }
  return true;
}

/// Between calls a fiber rests in this loop, also from one round to the next.
void Runtime::live(std::size_t thread) {
  try {
    for (;;) {
      if (chore_) {
        objects_.perform(*chore_, thread);
        scheduler_.go_home();
        continue;
      }
      if (std::exchange(starting_, false)) {
        for (std::size_t each = 0; each < lanes_.size(); ++each) settle(each);
        if (mode_.weak) memory_.barrier();
      } else {
        make_call(thread);
        settle(thread);
      }
      open_barriers();
      scheduler_.rest();
    }
  } catch (...) {
    cause_ = current_exception_text();
  }
  scheduler_.end(End::threw);
}

Time Runtime::stamp() { return mode_.weak ? memory_.tick() : ++clock_; }

/// The invocation is stamped with the call's first step and the response with its last, so that
/// the history says as much as it can.
void Runtime::make_call(std::size_t thread) {
  Lane& lane = lanes_[thread];
  const Action& action = lane.actions[lane.action];
  scheduler_.call_begins();
  lane.records.push_back({stamp(), never, {}, lane.action});
  lane.notes.emplace_back();
  if (mode_.weak) lane.notes.back().clock_at_invocation = memory_.clock();
  if (mode_.traced) trace({StepKind::invoke}, nullptr);
  history_hash_ = stir(history_hash_ + thread + 1);
  plain_run_ = 0;
  const bool was_quiet = calls_in_flight_++ == 0;
  coverage_.quiescent_points += was_quiet && coverage_.calls > 0 ? 1 : 0;
  coverage_.overlapping += was_quiet ? 0 : 1 + std::uint64_t{flies_alone_};
  flies_alone_ = was_quiet;
  lane.unordered_call = static_cast<std::uint32_t>(coverage_.calls++);

  const Value response = objects_.call(action, thread);

  may_take_effect();
  MethodSteps& method = method_steps_[action.method];
  ++method.calls;
  lane.notes.back().steps = scheduler_.self().steps_in_call;
  if (counts_steps_) method.most_steps = std::max(method.most_steps, lane.notes.back().steps);
  method.visible |= scheduler_.self().synchronizes;
  if (mode_.traced) trace({StepKind::respond}, nullptr);
  lane.records.back().response = response;
  lane.records.back().returned = stamp();
  const std::uint64_t answer = mix((thread << 32 | lane.records.size()) * odd_multiplier +
                                   static_cast<std::uint64_t>(response.bits()));
  history_hash_ = stir(history_hash_) + answer;
  responses_hash_ += answer;
  --calls_in_flight_;
  scheduler_.call_finished();
  if (++lane.repeats >= action.most_calls() || response == Value::empty()) {
    ++lane.action;
    lane.repeats = 0;
  }
}

/// Sets the state of a thread that is between calls, by its next action.
void Runtime::settle(std::size_t thread) {
  const Lane& lane = lanes_[thread];
  Fiber::State& state = scheduler_.fiber(thread).state;
  if (winding_down_ || lane.action == lane.actions.size()) {
    state = Fiber::State::finished;
  } else {
    state = lane.actions[lane.action].kind == Action::Kind::barrier ? Fiber::State::at_barrier
                                                                    : Fiber::State::runnable;
  }
}

void Runtime::open_barriers() {
  const auto has_arrived = [](const Fiber& fiber) {
    return fiber.state == Fiber::State::at_barrier;
  };
  while (std::ranges::all_of(scheduler_.fibers(), has_arrived)) {
    if (mode_.weak) memory_.barrier();
    scheduler_.end_turn();
    for (std::size_t thread = 0; thread < lanes_.size(); ++thread) {
      ++lanes_[thread].action;
      settle(thread);
    }
  }
}

void Runtime::wind_down() {
  winding_down_ = true;
  for (std::size_t thread = 0; thread < lanes_.size(); ++thread) {
    if (scheduler_.fiber(thread).next == StepKind::invoke) settle(thread);
  }
}

void Runtime::assemble(const Plan& plan, History& history) {
  record_spans_.clear();
  for (const Lane& lane : lanes_) record_spans_.emplace_back(lane.records);
  assembler_.assemble(plan, record_spans_, history);
}

}  // namespace jostle
