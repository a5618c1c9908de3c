#include "engines/fibers/search/schedule.hpp"

#include <algorithm>

#include "engines/common/subject_code.hpp"
#include "support/checksum.hpp"
#include "support/error.hpp"
#include "workload/prefix_calls.hpp"

namespace jostle {
namespace {

constexpr std::string_view token_version = "j1";
/// A number is five bits a digit, the lowest first. All but its last digit are from the upper half.
constexpr std::string_view token_digits =
    "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ-_";
constexpr std::size_t seal_length = 4;
constexpr std::size_t order_count = 6;

/// A schedule's flags.
enum Flag : std::uint32_t {
  plain_steps = 1,
  cpp_model = 2,
  is_trial = 4,
  quarantine = 8,
  exact_model = 16,
  long_spins = 32,
  bounds_delays = 64,
  has_opening = 128,
  latest_store_model = 256,
  has_start_time = 512,
  thorough = 1024,
  unbounded = 2048,
  all_flags = 4095,
};

std::vector<std::uint32_t> offsets_of(const RacingSites* sites) {
  std::vector<std::uint32_t> offsets;
  for (const void* site : sites == nullptr ? RacingSites() : *sites)
    offsets.push_back(
        static_cast<std::uint32_t>(static_cast<const char*>(site) - __start_jostle_text));
  return offsets;
}

const RacingSites* sites_at(const std::vector<std::uint32_t>& offsets) {
  RacingSites sites;
  for (const std::uint32_t offset : offsets) sites.push_back(__start_jostle_text + offset);
  return keep_racing_sites(std::move(sites));
}

std::string seal_of(std::string_view body, std::string_view scenario) {
  std::string seal;
  for (std::uint64_t sum = mix(checksum(body) + checksum(scenario)); seal.size() < seal_length;
       sum >>= 5)
    seal += token_digits[sum % 32];
  return seal;
}

class TokenReader {
 public:
  explicit TokenReader(std::string_view digits) : rest_(digits) {}

  static void require(bool holds) {
    if (!holds)
      reject(
          "--replay: the token does not fit this scenario's methods, roles or capacities; they "
          "must have changed");
  }
  std::uint32_t below(std::uint64_t bound) {
    std::uint64_t number = 0;
    for (int shift = 0, digit = 32; digit >= 32; shift += 5, rest_.remove_prefix(1)) {
      require(!rest_.empty() && shift < 35);
      digit = static_cast<int>(token_digits.find(rest_[0]) % 64);
      number |= static_cast<std::uint64_t>(digit % 32) << shift;
    }
    require(number < bound);
    return static_cast<std::uint32_t>(number);
  }
  bool has_ended() const { return rest_.empty(); }
  std::uint32_t any() { return below(std::uint64_t{1} << 32); }
  std::uint64_t wide() {
    const std::uint64_t low = any();
    return low | std::uint64_t{any()} << 32;
  }
  std::uint32_t count() { return below(rest_.size() + 1); }
  std::vector<std::uint32_t> list() {
    std::vector<std::uint32_t> numbers(count());
    std::ranges::generate(numbers, [&] { return any(); });
    return numbers;
  }

 private:
  std::string_view rest_;
};

Plan read_plan(TokenReader& in, const Subject& subject) {
  Plan plan;
  plan.capacity = in.any();
  plan.room = in.any();
  if (plan.room != 0) plan.prefix = {in.any(), in.any(), in.any(), in.any(), in.any()};
  plan.threads.resize(in.count());
  TokenReader::require(plan.room == 0 || (PrefixCalls(subject).allows(plan.prefix, plan.capacity) &&
                                          plan.threads.size() >= subject.fewest_threads() &&
                                          plan.room >= plan.prefix.length()));
  TokenReader::require(!plan.threads.empty() && subject.has_capacity(plan.capacity));
  for (std::size_t thread = 0; thread < plan.threads.size(); ++thread) {
    plan.threads[thread].resize(in.count());
    for (Action& action : plan.threads[thread]) {
      const std::uint32_t code =
          in.below(3 * subject.methods().size() * subject.scenario().objects);
      action.kind = static_cast<Action::Kind>(code % 3);
      if (action.kind == Action::Kind::barrier) continue;
      action.method = static_cast<std::uint16_t>(code / 3 % subject.methods().size());
      action.object = static_cast<std::uint16_t>(code / 3 / subject.methods().size());
      const MethodInfo& info = subject.methods()[action.method];
      if (!info.arguments.empty()) action.a = in.any();
      if (info.arguments.size() > 1 || action.kind == Action::Kind::drain) action.b = in.any();
      TokenReader::require(info.allows(thread));
    }
    const auto barriers = [&](std::size_t t) {
      return std::ranges::count(plan.threads[t], Action::Kind::barrier, &Action::kind);
    };
    TokenReader::require(barriers(thread) == barriers(0));
  }
  return plan;
}

}  // namespace

Schedule Schedule::of(Kind kind, const Plan& plan, const Runtime& runtime) {
  Schedule schedule{kind,
                    {},
                    plan,
                    runtime.mode(),
                    {runtime.scheduler().turns().begin(), runtime.scheduler().turns().end()},
                    runtime.scheduler().choices()};
  schedule.mode.traced = false;
  schedule.max_delay = runtime.scheduler().limits().max_delay;
  schedule.start = runtime.scheduler().start_time();
  if (runtime.orders() != nullptr) schedule.orders = runtime.orders()->changes();
  return schedule;
}

std::string to_token(const Schedule& schedule, const Subject& subject) {
  std::string token(token_version);
  const auto put = [&](std::size_t number) {
    for (; number >= 32; number /= 32) token += token_digits[32 + number % 32];
    token += token_digits[number];
  };
  const auto put_list = [&](const std::vector<std::uint32_t>& numbers) {
    put(numbers.size());
    std::ranges::for_each(numbers, put);
  };
  put(schedule.kind.number());
  const RoundMode& mode = schedule.mode;
  const auto flag = [](bool is_set, std::uint32_t bit) { return is_set ? bit : 0; };
  put(flag(mode.plain_steps, plain_steps) | flag(mode.follows_cpp(), cpp_model) |
      flag(schedule.trial.has_value(), is_trial) |
      flag(mode.reuse == Heap::Reuse::after_quarantine, quarantine) |
      flag(mode.model == ModelChoice::exact, exact_model) |
      flag(mode.model == ModelChoice::latest_store, latest_store_model) |
      flag(mode.long_spins, long_spins) | flag(schedule.max_delay != no_timeout, bounds_delays) |
      flag(schedule.opening.has_value(), has_opening) |
      flag(schedule.start.has_value(), has_start_time) | flag(mode.thorough, thorough) |
      flag(mode.unbounded, unbounded));
  if (mode.unbounded) put_list(offsets_of(mode.racing_sites));
  const auto put_wide = [&](std::uint64_t number) { put(number & UINT32_MAX), put(number >> 32); };
  if (schedule.max_delay != no_timeout) put_wide(schedule.max_delay);
  if (const auto& opening = schedule.opening)
    put(opening->seed), put_wide(opening->steps), put(opening->entropy);
  if (schedule.start) put(schedule.start->day), put_wide(schedule.start->elapsed);
  if (schedule.trial) {
    put_list(schedule.trial->to_numbers());
    return token + seal_of(token, subject.scenario().name);
  }
  put(schedule.plan.capacity);
  const Prefix& prefix = schedule.plan.prefix;
  put(prefix.length() == 0 ? 0 : schedule.plan.room);
  if (prefix.length() > 0)
    std::ranges::for_each(
        std::array{prefix.level, prefix.cycled, prefix.added, prefix.removed, prefix.adder}, put);
  put(schedule.plan.threads.size());
  for (const auto& actions : schedule.plan.threads) {
    put(actions.size());
    for (const Action& action : actions) {
      put(3 * (action.method + action.object * subject.methods().size()) +
          static_cast<std::size_t>(action.kind));
      if (action.kind == Action::Kind::barrier) continue;
      const std::size_t arguments = subject.methods()[action.method].arguments.size();
      if (arguments > 0) put(action.a);
      if (arguments > 1 || action.kind == Action::Kind::drain) put(action.b);
    }
  }
  put(schedule.turns.size());
  for (const Turn turn : schedule.turns) {
    put(turn.thread);
    put(turn.steps);
  }
  // The ordinary choice is what a script makes when its list has ended.
  std::vector<std::uint32_t> choices = schedule.choices;
  while (!choices.empty() && choices.back() == 0) choices.pop_back();
  put_list(choices);
  OrderTable::Key previous = 0;
  for (const auto& [key, orders] : schedule.orders) {
    put(key - std::exchange(previous, key));
    put(static_cast<std::size_t>(orders.on_failure) * order_count +
        static_cast<std::size_t>(orders.order));
  }
  return token + seal_of(token, subject.scenario().name);
}

bool is_token_of(std::string_view token, std::string_view scenario) {
  return token.starts_with(token_version) && token.size() > token_version.size() + seal_length &&
         token.ends_with(seal_of(token.substr(0, token.size() - seal_length), scenario));
}

Schedule from_token(std::string_view token, const Subject& subject) {
  if (!is_token_of(token, subject.scenario().name)) {
    reject("--replay: {} is not a token of {}; it is cut short, mistyped, or from another scenario",
           excerpt_of(token), excerpt_of(subject.scenario().name));
  }
  token.remove_suffix(seal_length);
  TokenReader in(token.substr(token_version.size()));
  Schedule schedule{Kind::numbered(in.below(Kind::count))};
  const std::uint32_t flags = in.below(all_flags + 1);
  const auto has = [&](Flag flag) { return (flags & flag) != 0; };
  if (has(cpp_model))
    schedule.mode.model = has(exact_model) ? ModelChoice::exact : ModelChoice::cautious;
  if (has(latest_store_model)) schedule.mode.model = ModelChoice::latest_store;
  schedule.mode.reuse = Heap::Reuse{has(quarantine)};
  schedule.mode.plain_steps = has(plain_steps);
  schedule.mode.long_spins = has(long_spins);
  schedule.mode.thorough = has(thorough);
  schedule.mode.unbounded = has(unbounded);
  if (has(unbounded)) schedule.mode.racing_sites = sites_at(in.list());
  if (has(bounds_delays)) schedule.max_delay = in.wide();
  if (has(has_opening)) schedule.opening = {in.any(), in.wide(), in.any()};
  if (has(has_start_time)) schedule.start = {in.below(1 << 16), in.wide()};
  TokenReader::require(schedule.opening ? subject.scenario().is_program() : !subject.is_test());
  if (has(is_trial)) {
    schedule.trial = Trial::from_numbers(in.list(), subject);
    TokenReader::require(schedule.trial.has_value());
    return schedule;
  }
  schedule.plan = read_plan(in, subject);
  schedule.turns.resize(in.count());
  for (Turn& turn : schedule.turns)
    turn = {in.below(schedule.plan.threads.size() + Scheduler::most_started), in.any()};
  schedule.choices = in.list();
  for (OrderTable::Key key = 0; !in.has_ended();) {
    key += in.any();
    const std::uint32_t orders = in.below(order_count * order_count);
    schedule.orders[key] = {static_cast<std::memory_order>(orders % order_count),
                            static_cast<std::memory_order>(orders / order_count)};
  }
  return schedule;
}

}  // namespace jostle
