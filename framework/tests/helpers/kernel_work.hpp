#pragma once

#include <cstdint>
#include <functional>
#include <optional>

namespace jostle {

struct KernelWork {
  std::uint64_t system_calls = 0;
  std::uint64_t page_faults = 0;
};

/// Runs `work` in a traced child, and counts what its first thread has the kernel do between its
/// two calls of `mark`. Nothing if the system allows no tracing.
std::optional<KernelWork> count_kernel_work(
    const std::function<void(const std::function<void()>& mark)>& work);

}  // namespace jostle
