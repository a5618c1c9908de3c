#include "engines/threads/calibration.hpp"

#include <algorithm>
#include <thread>

#include "support/deadline.hpp"

namespace jostle {
namespace {

/// A stamp goes to and fro. Each difference is the offset plus a latency that is never negative.
Exchange ping_pong(const Topology& topology, unsigned here, unsigned there) {
  constexpr std::uint64_t most_messages = 4000;
  constexpr std::uint64_t finished = UINT64_MAX;
  struct alignas(128) Line {
    std::atomic<std::uint64_t> sent{0};
    std::atomic<Time> stamp{0};
  } line;
  // On a busy machine the two threads may never be on their CPUs at once.
  const Instant enough = after(Seconds(0.02));
  const auto play = [&](unsigned cpu, std::uint64_t turn, Time& least) {
    topology.pin(cpu);
    for (;; turn += 2) {
      // Acquire and release pass the stamp along with the count.
      for (unsigned spins = 1; line.sent.load(std::memory_order_acquire) < turn; ++spins) {
        if (spins % 1024 == 0 && now() > enough) return;
        relax();
      }
      const Time received = TscStamps::response();
      if (line.sent.load(std::memory_order_relaxed) == finished) return;
      if (turn > 0) least = std::min(least, received - line.stamp.load(std::memory_order_relaxed));
      const bool ends = turn >= most_messages;
      line.stamp.store(TscStamps::invocation(), std::memory_order_relaxed);
      line.sent.store(ends ? finished : turn + 1, std::memory_order_release);
      if (ends) return;
    }
  };
  Exchange exchange;
  {
    const std::jthread first([&] { play(here, 0, exchange.back); });
    const std::jthread second([&] { play(there, 1, exchange.outward); });
  }
  return exchange;
}

}  // namespace

Calibration judge_counter(std::span<const Exchange> exchanges) {
  Exchange widest{0, 0};
  for (const Exchange& exchange : exchanges) {
    if (exchange.outward < 0 || exchange.back < 0) {
      return {Clock::monotonic, 0, 1, "the time-stamp counter ran backwards between two CPUs"};
    }
    // So wide a bound would make most calls overlap, and hide their order.
    constexpr Time widest_useful = 20'000;
    if (std::max(exchange.outward, exchange.back) > widest_useful)
      return {Clock::monotonic, 0, 1, "the machine is too busy to compare the CPUs' counters"};
    widest = {std::max(widest.outward, exchange.outward), std::max(widest.back, exchange.back)};
  }
  // Two CPUs that were each measured against a third may differ by both bounds.
  const bool direct = exchanges.size() == 1;
  return {Clock::tsc,
          direct ? std::max(widest.outward, widest.back) : widest.outward + widest.back};
}

Calibration calibrate(Clock wanted, const Topology& topology, std::span<const unsigned> cpus) {
  if (wanted != Clock::tsc) return {wanted};
  if (!has_tsc) return {Clock::monotonic, 0, 1, "this processor has no x86-64 time-stamp counter"};
  const Instant start = now();
  const Time first_tick = TscStamps::invocation();
  std::vector<Exchange> exchanges;
  for (const unsigned cpu : cpus.subspan(1)) exchanges.push_back(ping_pong(topology, cpus[0], cpu));
  std::this_thread::sleep_until(after(Seconds(0.002), start));
  const Time ticks = TscStamps::response() - first_tick;
  if (ticks <= 0) return {Clock::monotonic, 0, 1, "the time-stamp counter does not advance"};
  const Seconds elapsed = now() - start;
  Calibration calibration = judge_counter(exchanges);
  if (calibration.clock == Clock::tsc) {
    calibration.nanoseconds_a_tick = 1e9 * elapsed.count() / static_cast<double>(ticks);
  }
  return calibration;
}

}  // namespace jostle
