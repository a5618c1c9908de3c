#pragma once

#include <optional>
#include <vector>

#include "engines/fibers/search/sample_collector.hpp"
#include "engines/fibers/search/search_options.hpp"
#include "workload/prefix_calls.hpp"

namespace jostle {

/// Finds the points at which an object does something new. It runs long sequential prefixes of ever
/// greater sizes, and watches for calls that behave unlike those before them.
class WarmStartFinder {
 public:
  enum class Sizes : bool { short_ones, all };

  /// What one prefix showed.
  struct Found {
    /// Its threads have no actions, and its prefix is the whole one.
    Plan base;
    /// The calls of the prefix that were new, or wrong, in their order.
    std::vector<std::uint32_t> calls;
    /// The call that did not finish, if any.
    std::optional<std::uint32_t> failed = {};
  };

  WarmStartFinder(const Subject& subject, Runtime& runtime, const SearchOptions& options,
                  Result& result);

  bool applies() const { return prefix_calls_.adders() > 0; }
  /// The prefixes are numbered so that the first few, between them, have every shape, size and
  /// capacity.
  Found scout(std::uint64_t number, Sizes which, Random& random);
  /// Where a history on real threads had got to when its violation began.
  std::optional<Found> lead_of(const Finding& finding) const;

 private:
  enum class Form : bool { grows, cycles };

  Plan base_for(const Prefix& prefix, std::size_t capacity, std::size_t threads) const;
  Prefix prefix_for(Form form, std::uint32_t size, std::size_t capacity, Random& random) const;
  std::vector<std::uint32_t> new_calls(const Prefix& prefix, const PrefixLog& log) const;

  const Subject& subject_;
  Runtime& runtime_;
  const SearchOptions& options_;
  Result& result_;
  PrefixCalls prefix_calls_{subject_};
  /// A keyed object that fails at so many keys is taken to be full.
  std::uint32_t most_keys_ = UINT32_MAX;
};

}  // namespace jostle
