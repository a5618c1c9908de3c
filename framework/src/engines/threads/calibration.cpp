#include "engines/threads/calibration.hpp"

#include <algorithm>
#include <fstream>
#include <thread>

#include "support/deadline.hpp"

#if defined(__x86_64__)
#include <cpuid.h>
#endif

namespace jostle {
namespace {

/// A stamp goes to and fro between the first CPU and each of the others in turn. Each difference is
/// the offset of their counters plus a latency that is never negative.
class PingPong {
 public:
  explicit PingPong(std::size_t others)
      : lines_(others),
        exchanges_(others),
        messages_(2 * std::clamp<std::size_t>(4000 / others, 32, 1000)) {}

  /// Side 0 starts.
  void play(std::size_t other, std::uint64_t side) {
    Line& line = lines_[other];
    Time least = never;
    for (std::uint64_t turn = side; turn <= messages_ + 1 && await(line, turn); turn += 2) {
      const Time received = TscStamps::response();
      // Relaxed: `sent` orders it.
      if (turn > 0) least = std::min(least, received - line.stamp.load(std::memory_order_relaxed));
      line.stamp.store(TscStamps::invocation(), std::memory_order_relaxed);
      line.sent.store(turn + 1, std::memory_order_release);
    }
    (side == 0 ? exchanges_[other].back : exchanges_[other].outward) = least;
  }

  std::vector<Exchange> exchanges() const { return exchanges_; }

 private:
  struct alignas(128) Line {
    std::atomic<std::uint64_t> sent{0};
    std::atomic<Time> stamp{0};
  };

  bool await(const Line& line, std::uint64_t turn) const {
    // Acquire and release pass the stamp along with the count.
    for (unsigned spins = 1; line.sent.load(std::memory_order_acquire) < turn; ++spins) {
      if (spins % 1024 == 0 && now() > enough_) return false;
      relax();
    }
    return true;
  }

  std::vector<Line> lines_;
  std::vector<Exchange> exchanges_;
  std::uint64_t messages_;
  /// On a busy machine two threads may never be on their CPUs at once.
  Instant enough_ = after(Seconds(0.02 + 0.0003 * static_cast<double>(lines_.size())));
};

/// Whether it ticks at one rate, whatever the power state. Arm's always does.
bool is_counter_invariant() {
#if defined(__x86_64__)
  std::array<unsigned, 4> registers{};
  if (__get_cpuid(0x80000007, registers.data(), &registers[1], &registers[2], &registers[3]) != 0 &&
      (registers[3] >> 8 & 1) != 0)
    return true;
  // A hypervisor may hide that bit, and promise a steady counter in its own way.
  std::string source;
  std::ifstream("/sys/devices/system/clocksource/clocksource0/current_clocksource") >> source;
  return source == "tsc" || source == "kvm-clock" || source.starts_with("hyperv_clocksource_tsc");
#else
  return true;
#endif
}

/// By how much the counter moves at a time, if it is slower than reading it; else 0.
Time coarse_step() {
  Time step = never;
  bool stands_still = false;
  Time before = TscStamps::invocation();
  for (int i = 0; i < 100'000 && (i < 200 || step == never); ++i) {
    const Time stamp = TscStamps::invocation();
    stands_still |= stamp == before;
    if (stamp > before) step = std::min(step, stamp - before);
    before = stamp;
  }
  return stands_still && step != never ? step : 0;
}

}  // namespace

std::vector<Exchange> exchange_stamps(std::span<const unsigned> cpus) {
  if (cpus.size() < 2) return {};
  PingPong game(cpus.size() - 1);
  std::vector<std::jthread> threads;
  threads.reserve(cpus.size());
  for (std::size_t i = 1; i < cpus.size(); ++i) {
    threads.emplace_back([&, i] {
      if (pin_to(cpus[i])) game.play(i - 1, 1);
    });
  }
  threads.emplace_back([&] {
    if (!pin_to(cpus[0])) return;
    for (std::size_t other = 0; other + 1 < cpus.size(); ++other) game.play(other, 0);
  });
  threads.clear();
  return game.exchanges();
}

Calibration judge_counter(std::span<const Exchange> exchanges, double nanoseconds_a_tick,
                          Time step) {
  Exchange widest{0, 0};
  if (std::ranges::any_of(exchanges, &Exchange::runs_backwards))
    return {Clock::monotonic, 0, 1, "the time-stamp counter ran backwards between two CPUs"};
  for (const Exchange& exchange : exchanges) {
    // So wide a bound would make most calls overlap, and hide their order.
    constexpr double widest_useful_nanoseconds = 8000;
    if (static_cast<double>(std::max(exchange.outward, exchange.back)) * nanoseconds_a_tick >
        widest_useful_nanoseconds)
      return {Clock::monotonic, 0, 1, "the machine is too busy to compare the CPUs' counters"};
    widest = {std::max(widest.outward, exchange.outward + step),
              std::max(widest.back, exchange.back + step)};
  }
  // Two CPUs that were each measured against a third may differ by both bounds.
  const bool direct = exchanges.size() == 1;
  return {Clock::tsc, direct ? std::max(widest.outward, widest.back) : widest.outward + widest.back,
          nanoseconds_a_tick, "", step};
}

Calibration calibrate(Clock wanted, std::span<const unsigned> cpus) {
  if (wanted != Clock::tsc) return {wanted};
  if (!is_counter_invariant())
    return {Clock::monotonic, 0, 1, "the time-stamp counter is not invariant"};
  const Instant start = now();
  const Time first_tick = TscStamps::invocation();
  const std::vector<Exchange> exchanges = exchange_stamps(cpus);
  std::this_thread::sleep_until(after(Seconds(0.002), start));
  const Time ticks = TscStamps::response() - first_tick;
  if (ticks <= 0) return {Clock::monotonic, 0, 1, "the time-stamp counter does not advance"};
  const Seconds elapsed = now() - start;
  return judge_counter(exchanges, 1e9 * elapsed.count() / static_cast<double>(ticks),
                       coarse_step());
}

}  // namespace jostle
