#include "engines/fibers/search/warm_starts.hpp"

#include <fmt/format.h>

#include <map>

#include "workload/prefix_state.hpp"

namespace jostle {
namespace {

/// The greatest makes 16-bit indices wrap.
constexpr std::array<std::uint32_t, 4> prefix_sizes{40, 700, 9000, 70'000};
/// Long runs on real threads have up to this many keys, so any keyed object must take them.
constexpr std::uint32_t keys_that_all_take = 2048;

}  // namespace

WarmStartFinder::WarmStartFinder(const Subject& subject, Runtime& runtime,
                                 const SearchOptions& options, Result& result)
    : subject_(subject), runtime_(runtime), options_(options), result_(result) {}

Plan WarmStartFinder::base_for(const Prefix& prefix, std::size_t capacity,
                               std::size_t threads) const {
  Plan base{std::vector<std::vector<Action>>(threads), capacity, prefix};
  if (subject_.model().custom != nullptr)
    base.prefix = prefix.cut_at(PrefixState::longest_for_own_model);
  const std::size_t most_calls = subject_.scenario().max_calls;
  while (most_calls != 0 && room_for(base.prefix) > most_calls && base.prefix.length() > 0)
    base.prefix = base.prefix.cut_at(base.prefix.length() * 3 / 4);
  base.room = room_for(base.prefix);
  return base;
}

Prefix WarmStartFinder::prefix_for(Form form, std::uint32_t size, std::size_t capacity,
                                   Random& random) const {
  const detail::Description& scenario = subject_.scenario();
  std::size_t room = subject_.model().has_keys() ? scenario.keys : capacity;
  if (room == 0 || room > size + scenario.prefill) room = size + scenario.prefill;
  const auto most = std::min(static_cast<std::uint32_t>(room), most_keys_);
  Prefix prefix{.level = std::min(static_cast<std::uint32_t>(scenario.prefill), most),
                .adder = random.below(prefix_calls_.adders() + (prefix_calls_.adders() > 1))};
  if (!prefix_calls_.can_remove()) {
    prefix.level = most;
    return prefix;
  }
  if (form == Form::cycles) {
    // A wrap shows only while elements lie on both sides of it.
    prefix.level = std::min(std::max(prefix.level, random.between(2, 4)), most - 1);
    prefix.cycled = 2 * std::min(size, most_keys_);
    return prefix;
  }
  // It grows from indices that are not 0, and then shrinks.
  if (prefix.level < most && most_keys_ == UINT32_MAX)
    prefix.cycled = 2 * random.between(0, std::min(size / 2, 500U));
  prefix.added = most - prefix.level;
  prefix.removed = prefix.added;
  return prefix;
}

std::vector<std::uint32_t> WarmStartFinder::new_calls(const Prefix& prefix,
                                                      const PrefixLog& log) const {
  constexpr std::size_t most_anomalies = 2;
  constexpr std::size_t most_calls = 32;
  std::vector<std::uint32_t> calls;
  std::map<std::uint64_t, std::uint32_t> times_seen;
  std::array<std::uint64_t, 2> recent{};
  for (std::uint32_t i = 0; i < log.behaviours.size(); ++i) {
    const std::uint64_t behaviour = log.behaviours[i];
    if (std::exchange(recent[i % 2], behaviour) == behaviour) continue;
    // The second time, the object may have more to lose: a segment behind it, a block to use again.
    // The same first call after the object has filled, or in another stretch, counts anew.
    const Prefix before = prefix.cut_at(i);
    const std::uint32_t times = ++times_seen[behaviour + (before.removed > 0) + (before.added > 0)];
    if (times <= 2 && i > subject_.scenario().prefill + 2) calls.push_back(i);
  }
  // Small plans reach the first ones anyway.
  if (calls.size() > most_calls) calls.erase(calls.begin(), calls.end() - most_calls);
  // An index that wraps need not take another path.
  for (const std::uint32_t adds : {1U << 7, 1U << 8, 1U << 15, 1U << 16}) {
    const std::uint32_t cycles = prefix.cycled / 2;
    const std::uint32_t call =
        adds - 1 + std::min(cycles, adds - 1 - std::min(adds - 1, prefix.level));
    if (adds <= prefix.adds() && call < log.behaviours.size()) calls.push_back(call);
  }
  for (std::size_t i = 0; i < log.anomalies.size(); ++i) {
    if (i < most_anomalies || i + 1 == log.anomalies.size()) calls.push_back(log.anomalies[i]);
  }
  std::ranges::sort(calls);
  calls.erase(std::unique(calls.begin(), calls.end()), calls.end());
  return calls;
}

WarmStartFinder::Found WarmStartFinder::scout(std::uint64_t number, Sizes which, Random& random) {
  const bool is_short = which == Sizes::short_ones;
  // Where each round runs its prefix again, a long one would take all the time.
  const std::size_t sizes = is_short || !runtime_.keeps_warm_starts() ? 2 : prefix_sizes.size();
  const std::vector<std::size_t>& capacities = subject_.scenario().capacities;
  const std::size_t choices = std::max<std::size_t>(capacities.size(), 1);
  const std::size_t capacity = capacities.empty() ? 0 : capacities[number / 2 % choices];
  std::uint32_t size = prefix_sizes.at(number / 2 / choices % sizes);
  if (!runtime_.keeps_warm_starts() && !is_short && number % 16 == 15) size = prefix_sizes[2] / 4;
  Found found{base_for(prefix_for(Form{number % 2 == 1}, size, capacity, random), capacity,
                       random.between(options_.fewest_threads, options_.most_threads)),
              {}};
  const Prefix& prefix = found.base.prefix;
  if (prefix.length() == 0 || !prefix_calls_.allows(prefix, capacity)) return found;
  // About a tenth of a second's worth.
  constexpr std::uint64_t most_steps = 4'000'000;
  const PrefixLog log = runtime_.subject().scout(found.base, most_steps);
  found.calls = new_calls(prefix, log);
  if (log.anomalies.empty()) return found;
  const std::uint32_t keys = prefix.cut_at(log.anomalies[0]).adds();
  if (subject_.model().has_keys() && subject_.scenario().keys == 0 && keys >= keys_that_all_take) {
    // It may only be full, which is no fault.
    constexpr std::uint32_t margin = 64;
    most_keys_ = keys - margin;
    std::erase_if(found.calls, [&](auto call) { return prefix.cut_at(call).adds() > most_keys_; });
    result_.warn(fmt::format(
        "one thread alone made it fail at key {}, which is taken for its limit; if it should take "
        "more, say how many with keys(N)",
        keys + 1));
  } else if (log.anomalies.back() == log.behaviours.size()) {
    found.failed = log.anomalies.back();
  }
  return found;
}

std::optional<WarmStartFinder::Found> WarmStartFinder::lead_of(const Finding& finding) const {
  if (!applies() || !finding.history || finding.history->calls.empty()) return std::nullopt;
  // A crash or a hang is at the end, and a wrong answer at about the last call of its witness.
  std::size_t end = finding.history->calls.size();
  if (!finding.kind.is_trouble() && !finding.witness.calls.empty())
    end = std::min<std::size_t>(end, finding.witness.calls.back().number);
  std::uint32_t adds = 0;
  std::uint32_t removes = 0;
  for (const Call& call : std::span(finding.history->calls).first(end)) {
    if (observes(call) || call.object != 0) continue;
    ++(subject_.methods()[call.method].side == Side::removes ? removes : adds);
  }
  removes = std::min(removes, adds);
  constexpr std::uint32_t around = 8;
  const Prefix prefix =
      removes == 0 ? Prefix{.level = adds + around} : Prefix{adds - removes, 2 * removes + around};
  const std::size_t capacity = Subject::capacity_of(*finding.history);
  Found found{
      base_for(prefix, subject_.has_capacity(capacity) ? capacity : 0, options_.most_threads), {}};
  const std::uint32_t length = found.base.prefix.length();
  if (length <= 2 * around || !subject_.has_capacity(found.base.capacity) ||
      !prefix_calls_.allows(found.base.prefix, found.base.capacity))
    return std::nullopt;
  for (std::uint32_t call = length - 2 * around; call < length; call += 3)
    found.calls.push_back(call);
  return found;
}

}  // namespace jostle
