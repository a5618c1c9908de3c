#include "cli/check_files.hpp"

#include <malloc.h>
#include <sys/resource.h>

#include <condition_variable>
#include <deque>
#include <mutex>
#include <numeric>
#include <thread>

#include "report/terminal.hpp"
#include "result/result_json.hpp"
#include "support/error.hpp"
#include "support/files.hpp"
#include "support/interrupt.hpp"
#include "support/parallel.hpp"
#include "support/status_line.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

constexpr Seconds usual_time_a_file{10};

/// Allocations beyond the limit fail, which a check turns into `unknown`.
void limit_memory(std::size_t bytes) {
  // Stacks and malloc's arenas count against the limit, however little of them is used.
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, std::size_t{512} << 10);
  pthread_setattr_default_np(&attributes);
  pthread_attr_destroy(&attributes);
  constexpr std::size_t code_and_libraries = std::size_t{6} << 20;
  rlimit limit{};
  getrlimit(RLIMIT_DATA, &limit);
  limit.rlim_cur = std::min<rlim_t>(limit.rlim_max, bytes - code_and_libraries);
  setrlimit(RLIMIT_DATA, &limit);
}

/// Workers check the files, while the calling thread watches the time and delivers.
class CheckQueue {
 public:
  CheckQueue(const std::vector<std::string>& paths, const Questions& questions,
             const CheckLimits& limits)
      : limits_(limits) {
    for (const std::string& path : paths) {
      slots_.push_back({checks_.emplace_back(path, questions).result()});
    }
  }

  void work() {
    std::vector<std::size_t> open(checks_.size());
    std::iota(open.begin(), open.end(), 0U);
    // A second pass gives the time that easy files left to the hard ones.
    for (const bool last_pass : {!limits_.time || open.size() <= cpus_, true}) {
      parallel_for(open.size(), cpus_, [&](std::size_t i, std::size_t /*worker*/) {
        work_on(open[i], budget_for(open.size() - i, open.size()), last_pass);
      });
      if (last_pass) break;
      std::erase_if(open, [&](std::size_t i) { return !checks_[i].wants_time(); });
    }
  }

  /// False if the workers are still at it.
  bool watch(const std::function<void(const Result&)>& deliver) {
    const Instant last_moment = limits_.time ? after(*limits_.time * 1.02, start_) : Instant::max();
    StatusLine status;
    std::unique_lock lock(mutex_);
    bool in_time = true;
    for (std::size_t next = 0; next < slots_.size();) {
      Slot& slot = slots_[next];
      in_time &= slot.final || (now() < last_moment && !interrupted());
      if (slot.final || !in_time) {
        Result result = std::move(slot.result);
        result.interrupted = !slot.final && interrupted();
        if (in_time) lock.unlock();
        status.clear();
        deliver(result);
        if (in_time) lock.lock();
        ++next;
      } else if (changed_.wait_until(lock, std::min(last_moment, after(Seconds(0.2)))) ==
                 std::cv_status::timeout) {
        status.show(fmt::format("{:.0f} s: file {} of {}, {}: {}", Seconds(now() - start_).count(),
                                next + 1, slots_.size(), counted(slot.result.calls, "call"),
                                printable(slot.result.name)));
      }
    }
    return in_time;
  }

 private:
  struct Slot {
    Result result;
    bool final = false;
  };

  Budget budget_for(std::size_t files_left, std::size_t files) const {
    const std::size_t side_by_side = std::min(cpus_, files);
    Budget budget{after(usual_time_a_file)};
    if (limits_.time) {
      const double share =
          std::min(1.0, static_cast<double>(cpus_) / static_cast<double>(files_left));
      budget.deadline = part_way(after(*limits_.time, start_), share);
    }
    budget.bytes = limits_.memory.value_or(budget.bytes) / side_by_side;
    // A last hard file may still be at work when the others are done.
    budget.workers = files_left <= cpus_ ? cpus_ : 1;
    return budget;
  }

  void work_on(std::size_t index, const Budget& budget, bool last_pass) {
    FileCheck& check = checks_[index];
    const auto publish = [&](const Result& result, bool final) {
      Result copy = result;
      const std::lock_guard lock(mutex_);
      slots_[index] = {std::move(copy), final};
      if (final) changed_.notify_one();
    };
    check.work(budget, [&](const Result& result) { publish(result, false); });
    publish(check.result(), last_pass || !check.wants_time());
  }

  const CheckLimits& limits_;
  Instant start_ = now();
  std::size_t cpus_ = allowed_cpu_count();
  std::deque<FileCheck> checks_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Slot> slots_;
};

}  // namespace

ExitStatus check_files(const std::vector<std::string>& paths, const Questions& questions,
                       const CheckLimits& limits, const std::function<void(const Result&)>& deliver,
                       const std::function<ExitStatus()>& finish) {
  if (std::ranges::count(paths, "-") > 1) reject("standard input can be read only once");
  if (limits.memory) limit_memory(*limits.memory);
  catch_interrupts();
  CheckQueue queue(paths, questions, limits);
  const std::jthread workers([&] { queue.work(); });
  // The workers cannot be stopped in the middle of a read or a sort, so the process ends under
  // them.
  try {
    const bool in_time = queue.watch(deliver);
    const ExitStatus status = finish();
    if (!in_time) std::_Exit(status);
    return status;
  } catch (const InputError& error) {
    fmt::print(stderr, "jostle: {}\n", error.what());
    std::_Exit(bad_input);
  }
}

void print_result(const Result& result, bool json, bool verbose) {
  if (!result.file.error.empty()) fmt::print(stderr, "{}\n", result.file.error);
  if (json) {
    print_out(to_json_line(result) + "\n");
  } else if (result.file.error.empty()) {
    print_out(result_text(result, TextStyle::for_output(verbose)));
  }
}

}  // namespace jostle
