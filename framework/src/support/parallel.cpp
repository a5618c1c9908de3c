#include "support/parallel.hpp"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace jostle {

std::size_t allowed_cpu_count() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    return static_cast<std::size_t>(CPU_COUNT(&allowed));
  }
  return std::max(1U, std::thread::hardware_concurrency());
}

void parallel_for(std::size_t count, std::size_t workers,
                  const std::function<void(std::size_t, std::size_t)>& work) {
  std::atomic<std::size_t> next{0};
  std::mutex mutex;
  std::exception_ptr failure;
  const auto drain = [&](std::size_t worker) {
    try {
      for (std::size_t index = next++; index < count; index = next++) work(index, worker);
    } catch (...) {
      next = count;
      const std::lock_guard lock(mutex);
      if (!failure) failure = std::current_exception();
    }
  };
  {
    std::vector<std::jthread> helpers;
    for (std::size_t worker = 1; worker < std::min(workers, count); ++worker) {
      try {
        helpers.emplace_back(drain, worker);
      } catch (const std::system_error&) {
        break;  // Under a tight memory limit there is no room for a stack; fewer threads will do.
      }
    }
    drain(0);
  }
  if (failure) std::rethrow_exception(failure);
}

void in_parallel_blocks(std::size_t count, std::size_t workers,
                        const std::function<void(std::size_t, std::size_t)>& work) {
  std::vector<std::exception_ptr> failures(4 * workers);
  const std::size_t blocks = failures.size();
  parallel_for(blocks, workers, [&](std::size_t block, std::size_t /*worker*/) {
    try {
      work(count * block / blocks, count * (block + 1) / blocks);
    } catch (...) {
      failures[block] = std::current_exception();
    }
  });
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

}  // namespace jostle
