#pragma once

#include <cstddef>
#include <functional>

namespace jostle {

/// The number of CPUs that this process may use.
std::size_t allowed_cpu_count();

/// Calls `work(index, worker)` for each index below `count`, on up to `workers` threads, of which
/// the caller is number 0. Rethrows the first exception. No thread outlives the call.
void parallel_for(std::size_t count, std::size_t workers,
                  const std::function<void(std::size_t, std::size_t)>& work);

}  // namespace jostle
