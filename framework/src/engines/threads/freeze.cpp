#include "engines/threads/freeze.hpp"

#include <dlfcn.h>
#include <unistd.h>

#include <algorithm>
#include <thread>

#include "engines/common/thread_state.hpp"
#include "engines/common/unwinding.hpp"
#include "engines/threads/barrier.hpp"
#include "support/random.hpp"
#include "support/signals.hpp"
#include "workload/round_objects.hpp"

namespace jostle {
namespace {

class FreezeTest {
 public:
  FreezeTest(const Subject& subject, const ThreadSetup& setup, std::uint64_t seed, Instant until,
             Seconds patience, FreezeReport& report)
      : subject_(subject),
        setup_(setup),
        seed_(seed),
        until_(until),
        patience_(patience),
        report_(report) {}

  [[noreturn]] void work(std::uint32_t thread) {
    pin_to(setup_.cpus[thread % setup_.cpus.size()]);
    Worker& self = workers_.at(thread);
    self.tid = gettid();
    pthread_getcpuclockid(pthread_self(), &self.clock);
    sigevent event{};
    event.sigev_notify = SIGEV_THREAD_ID;
    event.sigev_signo = SIGUSR1;
    event._sigev_un._tid = self.tid;
    timer_t timer{};
    timer_create(CLOCK_MONOTONIC, &event, &timer);
    SpinBarrier barrier(barrier_counts_, self.awaited, 2, setup_.cpus.size() < 2);
    Random random(seed_, thread);
    for (std::uint32_t round = 0;; ++round) {
      if (thread == 0) prepare(random);
      objects_.around(subject_.scenario(), thread, barrier, [&] {
        // The first round initializes statics, under locks that are not the object's.
        const itimerspec soon{
            {}, {0, round > 0 && round % 2 == thread ? random.between(5'000, 150'000) : 0}};
        timer_settime(timer, 0, &soon, nullptr);
        make_calls(thread, random);
      });
    }
  }

  void freeze(const void* pc) {
    const std::uint32_t thread = gettid() == workers_[0].tid ? 0 : 1;
    const Worker& self = workers_.at(thread);
    const Worker& peer = workers_.at(1 - thread);
    if (self.events % 2 == 0 || stalled_at_ != 0 || is_in_runtime_library(pc)) return;
    const Frames frames = frames_from(pc);
    // Its peer may be waiting for the allocator's lock, which is not the object's fault.
    if (std::ranges::any_of(frames, [](std::uintptr_t frame) {
          return library_at(reinterpret_cast<void*>(frame)).find("malloc") !=
                 std::string_view::npos;
        }))
      return;
    ++report_.tries;
    const std::uint64_t enough = peer.events + 200;
    for (std::uint64_t seen = peer.events; seen < enough && peer.is_calling; seen = peer.events) {
      std::this_thread::sleep_for(std::chrono::microseconds(50));
      if (seen % 2 == 0 || !is_stuck(peer, seen)) continue;
      report_.frozen_thread = thread;
      report_.frozen_method = self.method;
      report_.peer_method = peer.method;
      report_.frames = frames;
      // A return address is just after its call, and this one is to be read in the same way.
      ++report_.frames[0];
      stalled_at_ = seen;
      return;
    }
  }

 private:
  /// All are seq_cst except `events`, which is on the hot path and orders nothing.
  struct alignas(padding) Worker {
    /// Invocations and responses, so it is odd during a call.
    std::atomic<std::uint64_t> events{0};
    std::atomic<std::uint16_t> method{0};
    std::atomic<bool> is_calling{false};
    std::atomic<pid_t> tid{0};
    std::atomic<std::uint64_t> awaited{0};
    clockid_t clock{};
  };

  static std::string_view library_at(const void* pc) {
    Dl_info info{};
    if (is_in_engines_module(pc) || dladdr(pc, &info) == 0) return {};
    const std::string_view path = info.dli_fname;
    return path.substr(path.rfind('/') + 1);
  }

  static bool is_in_runtime_library(const void* pc) {
    const std::string_view name = library_at(pc);
    return name.starts_with("libc.") || name.starts_with("ld-") || name.starts_with("libgcc") ||
           name.starts_with("libstdc++");
  }

  static Seconds cpu_time_of(const Worker& worker) {
    timespec time{};
    clock_gettime(worker.clock, &time);
    return Seconds(static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec));
  }

  /// A peer that only waits for a CPU is neither asleep nor using any.
  bool is_stuck(const Worker& peer, std::uint64_t events) {
    const Seconds began = cpu_time_of(peer);
    for (int looks_asleep = 0; peer.events == events;
         std::this_thread::sleep_for(std::chrono::microseconds(500))) {
      // The subject's own threads could wake it.
      const bool sleeps =
          state_of(getpid(), peer.tid).asleep_for_good && threads_of(getpid()).size() == 2;
      looks_asleep = sleeps ? looks_asleep + 1 : 0;
      report_.peer_slept = sleeps;
      if (looks_asleep == 10 || cpu_time_of(peer) - began > patience_) return peer.events == events;
    }
    return false;
  }

  void prepare(Random& random) {
    // The peer has finished its round since, so it was the freeze that held it.
    if (stalled_at_ != 0) report_.stalled = true;
    if (stalled_at_ != 0 || now() >= until_) _exit(0);
    const detail::Description& scenario = subject_.scenario();
    objects_.prepare(
        scenario,
        {2, 2 * calls_, scenario.capacities.empty() ? 0 : random.pick(scenario.capacities)});
  }

  void make_calls(std::uint32_t thread, Random& random) {
    Worker& self = workers_.at(thread);
    std::vector<std::uint16_t> methods;
    for (std::size_t i = 0; i < subject_.methods().size(); ++i) {
      const MethodInfo& info = subject_.methods()[i];
      if (info.allows(thread) && !info.waits() && !subject_.scenario().operations[i].may_wait &&
          !subject_.scenario().operations[i].is_last)
        methods.push_back(static_cast<std::uint16_t>(i));
    }
    self.is_calling = true;
    for (std::uint32_t i = 0; i < calls_ && !methods.empty(); ++i) {
      const std::uint16_t method = random.pick(methods);
      const std::vector<Argument>& arguments = subject_.methods()[method].arguments;
      const std::uint32_t value = 2 * i + thread + 1;
      self.method.store(method, std::memory_order_relaxed);
      self.events.store(self.events.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
      objects_.call(
          {!arguments.empty() && arguments[0] == Argument::key ? random.between(1, most_keys_)
                                                               : value,
           value, method},
          thread);
      self.events.store(self.events.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
    }
    self.is_calling = false;
  }

  const Subject& subject_;
  const ThreadSetup& setup_;
  std::uint64_t seed_;
  Instant until_;
  Seconds patience_;
  FreezeReport& report_;
  std::size_t calls_ = subject_.scenario().max_calls == 0
                           ? 4000
                           : std::min<std::size_t>(4000, subject_.scenario().max_calls / 2);
  std::size_t most_keys_ =
      subject_.scenario().keys == 0 ? 4 : std::min<std::size_t>(4, subject_.scenario().keys);
  RoundObjects objects_;
  std::array<Worker, 2> workers_;
  BarrierCounts barrier_counts_;
  std::atomic<std::uint64_t> stalled_at_{0};
};

FreezeTest* freeze_test = nullptr;

}  // namespace

void run_freeze_test(const Subject& subject, const ThreadSetup& setup, std::uint64_t seed,
                     Instant until, Seconds patience, FreezeReport& report) {
  freeze_test = new FreezeTest(subject, setup, seed, until, patience, report);
  handle_signal(
      SIGUSR1, [](int, siginfo_t*, void* context) { freeze_test->freeze(interrupted_at(context)); },
      0);
  // An exception is for the other runs to report.
  std::set_terminate([] { _exit(1); });
  std::thread([] { freeze_test->work(1); }).detach();
  freeze_test->work(0);
}

}  // namespace jostle
