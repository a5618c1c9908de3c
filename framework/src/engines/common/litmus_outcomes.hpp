#pragma once

#include <string>
#include <unordered_map>

#include "jostle/detail/litmus_state.hpp"
#include "result/result.hpp"

namespace jostle {

/// Sorts runs of a litmus program by their accesses, and has the analyzer judge each sort once.
class LitmusRuns {
 public:
  struct Sort {
    /// "A:1 B:0,2"
    std::string printed;
    bool sequentially_consistent = false;
    std::shared_ptr<const History> history;
    Witness witness;
    double first_seconds = 0;
    std::uint64_t count = 0;
  };

  explicit LitmusRuns(std::size_t threads) : threads_(threads) {}

  /// Counts the run. Rejects one that names a wrong variable, or has too many accesses.
  Sort& add(const detail::LitmusState& state);
  const std::unordered_map<std::uint64_t, Sort>& sorts() const { return sorts_; }

 private:
  Sort judge(const detail::LitmusState& state) const;

  std::size_t threads_;
  Instant start_ = now();
  std::unordered_map<std::uint64_t, Sort> sorts_;
};

}  // namespace jostle
