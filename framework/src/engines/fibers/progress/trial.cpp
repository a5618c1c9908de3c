#include "engines/fibers/progress/trial.hpp"

#include <algorithm>

namespace jostle {
namespace {

constexpr std::uint32_t longest_lead = 400;
constexpr std::uint32_t most_filling = 64;

std::vector<std::uint16_t> methods_for(const Subject& subject, std::size_t thread) {
  std::vector<std::uint16_t> methods;
  for (std::size_t i = 0; i < subject.methods().size(); ++i) {
    if (subject.methods()[i].allows(thread) && !subject.scenario().operations[i].is_last)
      methods.push_back(static_cast<std::uint16_t>(i));
  }
  return methods;
}

void set_crawling_pace(Actor& actor, Random& random) {
  actor.pace = random.pick(std::array{Pace::steps, Pace::steps, Pace::changes, Pace::before_write});
  actor.count = actor.pace == Pace::steps ? random.between(1, random.between(1, 6))
                                          : random.between(1, random.between(1, 2));
}

}  // namespace

bool Trial::stops_threads() const {
  return std::ranges::count(actors, Pace::stopped, &Actor::pace) > 0;
}

std::uint32_t Trial::grace() const {
  // A thread that runs alone may get through many calls before it meets the one that is stopped.
  return std::ranges::count(actors, Pace::stopped, &Actor::pace) + 1 == std::ssize(actors) ? 40 : 8;
}

std::optional<Plan> Trial::plan(const Subject& subject, std::uint64_t cycles) const {
  Plan plan{std::vector<std::vector<Action>>(actors.size()), capacity};
  // A call's arguments must not depend on the cycles, or a loop that its argument bounds, such as
  // that of a maximum, would seem to grow with them.
  std::vector<std::uint32_t> drawn(actors.size());
  const auto most_keys =
      static_cast<std::uint32_t>(std::min<std::size_t>(subject.scenario().keys, keys));
  const auto add_call = [&](std::size_t thread, std::uint16_t method) {
    std::uint32_t& count = drawn[thread];
    const auto value = [&](std::uint32_t number) {
      return number == 0 ? 0
                         : static_cast<std::uint32_t>((number - 1) * actors.size() + thread + 1);
    };
    Action action{0, 0, method};
    const std::vector<Argument>& arguments = subject.methods()[method].arguments;
    for (std::size_t i = 0; i < arguments.size(); ++i) {
      if (arguments[i] != Argument::stored_value) ++count;
      (i == 0 ? action.a : action.b) =
          arguments[i] == Argument::key
              ? 1 + count % (most_keys == 0 ? keys : std::min(keys, most_keys))
              : value(count);
    }
    plan.threads[thread].push_back(action);
  };
  const auto adder = std::ranges::find_if(subject.methods(), [](const MethodInfo& info) {
    return info.side == Side::adds && !info.bulk;
  });
  plan.prefix.level = static_cast<std::uint32_t>(subject.scenario().prefill);
  if (filling > 0 && plan.prefix.level == 0 && adder != subject.methods().end() &&
      subject.scenario().planning == detail::Planning::free) {
    for (std::uint32_t i = 0; i < filling; ++i) {
      add_call(adder->allows(0) ? 0 : 1,
               static_cast<std::uint16_t>(adder - subject.methods().begin()));
    }
    for (auto& actions : plan.threads) actions.push_back({.kind = Action::Kind::barrier});
  }
  for (std::size_t thread = 0; thread < actors.size(); ++thread) {
    const Actor& actor = actors[thread];
    // The target needs calls only until it is held.
    const std::uint64_t turns =
        actor.pace == Pace::stopped ? 0 : grace() + (thread == target ? 4 : cycles);
    const std::uint64_t calls =
        std::min(actor.lead, 16U) + 1 + turns * (actor.pace == Pace::calls ? actor.count : 1);
    for (std::uint64_t i = 0; i < calls; ++i)
      add_call(thread, actor.pattern[i % actor.pattern.size()]);
  }
  if (plan.prefix.level > 0)
    plan.room = std::max(room_for(plan.prefix),
                         plan.prefix.level + static_cast<std::uint32_t>(plan.calls()));
  const std::size_t most = subject.scenario().max_calls;
  return most == 0 || plan.round().calls <= most ? std::optional(std::move(plan)) : std::nullopt;
}

std::vector<std::uint32_t> Trial::to_numbers() const {
  std::vector<std::uint32_t> numbers{capacity, filling, keys, target};
  for (const Actor& actor : actors) {
    numbers.insert(numbers.end(), {actor.lead, static_cast<std::uint32_t>(actor.pace), actor.count,
                                   actor.extra, static_cast<std::uint32_t>(actor.pattern.size())});
    numbers.insert(numbers.end(), actor.pattern.begin(), actor.pattern.end());
  }
  return numbers;
}

std::optional<Trial> Trial::from_numbers(std::span<const std::uint32_t> numbers,
                                         const Subject& subject) {
  if (numbers.size() < 4) return std::nullopt;
  Trial trial{numbers[0], numbers[1], numbers[2], numbers[3], {}};
  for (numbers = numbers.subspan(4);
       numbers.size() > 5 && numbers[4] >= 1 && numbers.size() - 5 >= numbers[4];
       numbers = numbers.subspan(5 + numbers[4])) {
    const std::vector<std::uint16_t> allowed = methods_for(subject, trial.actors.size());
    Actor& actor = trial.actors.emplace_back(
        Actor{{}, numbers[0], static_cast<Pace>(numbers[1]), numbers[2], numbers[3]});
    for (const std::uint32_t method : numbers.subspan(5, numbers[4])) {
      if (std::ranges::count(allowed, method) == 0) return std::nullopt;
      actor.pattern.push_back(static_cast<std::uint16_t>(method));
    }
    if (actor.pace > Pace::calls || actor.count < 1 || actor.count > 8 || actor.lead > longest_lead)
      return std::nullopt;
  }
  const bool fits = numbers.empty() && trial.target < trial.actors.size() &&
                    trial.actors.size() >= subject.fewest_threads() && trial.keys > 0 &&
                    trial.filling <= most_filling && subject.has_capacity(trial.capacity);
  return fits ? std::optional(std::move(trial)) : std::nullopt;
}

std::optional<Trial> random_trial(Guarantee guarantee, const Subject& subject, std::size_t threads,
                                  std::span<const MethodSteps> steps, Random& random) {
  const std::vector<std::size_t>& capacities = subject.scenario().capacities;
  Trial trial{capacities.empty() ? 0 : static_cast<std::uint32_t>(random.pick(capacities)),
              0,
              random.between(1, 3),
              random.below(threads),
              {}};
  const std::uint32_t room = trial.capacity == 0 ? 6 : std::min(trial.capacity, most_filling);
  trial.filling = random.one_in(2) ? random.below(std::min(room, 3U) + 1) : random.below(room + 1);
  const bool may_stop = guarantee == wait_free || guarantee == lock_free;
  for (std::size_t thread = 0; thread < threads; ++thread) {
    const std::vector<std::uint16_t> allowed = methods_for(subject, thread);
    if (allowed.empty()) return std::nullopt;
    Actor& actor = trial.actors.emplace_back();
    const bool is_target = thread == trial.target;
    std::uint64_t lead = 2;
    for (std::uint32_t length = random.between(1, is_target ? 2 : 3); length > 0; --length) {
      lead += steps[actor.pattern.emplace_back(random.pick(allowed))].most_steps;
    }
    actor.lead = random.below(random.pick(
        std::array<std::uint64_t, 4>{3, 8, 24, std::min<std::uint64_t>(lead, longest_lead)}));
    if (guarantee == obstruction_free) {
      actor.pace = is_target ? Pace::calls : Pace::stopped;
    } else if (may_stop && threads > 2 && thread == (trial.target + 1) % threads) {
      actor.pace = Pace::stopped;
    } else if (is_target || guarantee == lock_free || guarantee == deadlock_free) {
      set_crawling_pace(actor, random);
    } else {
      actor.pace = Pace::calls;
      actor.count = random.one_in(3) ? 1 : static_cast<std::uint32_t>(actor.pattern.size());
      actor.extra = random.below(random.pick(std::array{1U, 3U, 10U}));
    }
  }
  return trial;
}

}  // namespace jostle
