#include "check/witness/counting.hpp"

#include <fmt/format.h>

#include <utility>

#include "support/sort.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

constexpr std::uint32_t no_call = UINT32_MAX;

Reduced pointing_at(const Part& part, Indices calls, std::string reason) {
  std::ranges::sort(calls);
  return {Excerpt(part, std::move(calls)), std::move(reason)};
}

/// The least that the counter can be after the call.
std::int64_t count_after(const Call& call) {
  return call.response.bits() + (call.op == Op::inc ? 1 : 0);
}

std::optional<Reduced> out_of_reach_or_repeated(const Part& part) {
  const auto incs = std::ranges::count(part.calls, Op::inc, &Call::op);
  Indices drawn_by(static_cast<std::size_t>(incs), no_call);
  for (std::uint32_t i = 0; i < part.calls.size(); ++i) {
    const Call& call = part.calls[i];
    if (call.pending()) continue;
    const std::int64_t number = call.response.bits();
    if (number < 0 || number > incs || count_after(call) > incs) {
      return pointing_at(part, {i},
                         fmt::format("The counter starts at 0 and the whole history has {}, so "
                                     "this call cannot give {}.",
                                     counted(drawn_by.size(), "inc"), number));
    }
    if (call.op != Op::inc) continue;
    std::uint32_t& earlier = drawn_by[static_cast<std::size_t>(number)];
    if (earlier != no_call) {
      return pointing_at(part, {earlier, i},
                         fmt::format("Two incs give {}, but each number is drawn once.", number));
    }
    earlier = i;
  }
  return std::nullopt;
}

std::optional<Reduced> going_back(const Part& part) {
  const auto higher = [&](std::uint32_t a, std::uint32_t b) {
    return a == no_call || count_after(part.calls[b]) > count_after(part.calls[a]) ? b : a;
  };
  const Indices by_end =
      sorted_order(part.spans.size(), [&](std::uint32_t i) { return part.spans[i].last; });
  auto ended = by_end.begin();
  std::uint32_t highest_ended = no_call;
  std::vector<std::uint32_t> previous_in_thread;
  for (std::uint32_t i = 0; i < part.calls.size(); ++i) {
    const Call& call = part.calls[i];
    if (call.pending()) continue;
    for (; ended != by_end.end() && part.spans[*ended].precedes(part.spans[i]); ++ended) {
      highest_ended = higher(highest_ended, *ended);
    }
    std::uint32_t highest = highest_ended;
    if (part.program_order) {
      if (call.thread >= previous_in_thread.size())
        previous_in_thread.resize(call.thread + 1, no_call);
      const std::uint32_t previous = std::exchange(previous_in_thread[call.thread], i);
      if (previous != no_call) highest = higher(highest, previous);
    }
    if (highest != no_call && count_after(part.calls[highest]) > call.response.bits()) {
      return pointing_at(part, {highest, i},
                         fmt::format("The first call leaves the counter at {}, and the second, "
                                     "which must follow it, gives {}; a counter never goes down.",
                                     count_after(part.calls[highest]), call.response.bits()));
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<Reduced> counting_argument(const Part& counter) {
  if (auto reduced = out_of_reach_or_repeated(counter)) return reduced;
  return going_back(counter);
}

}  // namespace jostle
