#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <functional>

namespace jostle {

/// The number of CPUs that this process may use.
std::size_t allowed_cpu_count();

/// Calls `work(index, worker)` for each index below `count`, on up to `workers` threads, of which
/// the caller is number 0. Rethrows the first exception. No thread outlives the call.
void parallel_for(std::size_t count, std::size_t workers,
                  const std::function<void(std::size_t, std::size_t)>& work);

/// The same for small pieces of work, which are handed out several at a time.
template <class Work>
void for_each_in_chunks(std::size_t count, std::size_t workers, const Work& work) {
  const std::size_t chunk = std::clamp<std::size_t>(count / workers / 4, 1, 32);
  parallel_for((count + chunk - 1) / chunk, workers, [&](std::size_t index, std::size_t worker) {
    for (std::size_t i = index * chunk; i < std::min(count, (index + 1) * chunk); ++i)
      work(i, worker);
  });
}

/// The threads for a pass over so many items.
inline std::size_t workers_for(std::size_t items) {
  // Past a few threads, a pass over memory gains less than their start costs.
  return items < std::size_t{1} << 18 ? 1 : std::min<std::size_t>(allowed_cpu_count(), 8);
}

void in_parallel_blocks(std::size_t count, std::size_t workers,
                        const std::function<void(std::size_t, std::size_t)>& work);

/// Calls `work(first, end)` for blocks that cover the indices below `count`. If several throw, the
/// earliest block's exception is rethrown, as in a plain loop.
template <class Work>
void in_blocks(std::size_t count, std::size_t workers, const Work& work) {
  if (workers > 1) return in_parallel_blocks(count, workers, work);
  work(std::size_t{0}, count);
}

template <class Work>
void for_each_index(std::size_t count, const Work& work) {
  in_blocks(count, workers_for(count), [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i) work(i);
  });
}

template <class Predicate>
bool any_index(std::size_t count, const Predicate& predicate) {
  std::atomic<bool> found{false};
  in_blocks(count, workers_for(count), [&](std::size_t first, std::size_t end) {
    while (first < end && !predicate(first)) ++first;
    // Relaxed: it is read once the threads are joined.
    if (first < end) found.store(true, std::memory_order_relaxed);
  });
  return found;
}

}  // namespace jostle
