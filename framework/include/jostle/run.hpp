#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "jostle/detail/shared_layout.hpp"
#include "jostle/guarantee.hpp"

// Runs a scenario from inside another test framework.
namespace jostle {

enum class Engine : std::uint8_t { all, threads, fibers };

struct Settings {
  std::chrono::duration<double> time{2};
  Engine engine = Engine::all;
  /// 0 lets it vary.
  std::size_t threads = 0;
  std::uint64_t seed = 1;
  /// Ends early once a claim is broken, or all the violations that the scenario claims are found.
  bool until_found = false;
  /// Also claims race_free, weak_memory_safe and leak_free.
  bool strict = false;
  /// Unless 0, a budget of work in place of `time`.
  std::uint64_t rounds = 0;
};

struct Outcome {
  /// As an executable would exit: 0 all as claimed, 1 a claim was violated, 3 undecided.
  int status = 0;
  detail::Map<Guarantee, Verdict> verdicts;
  /// As an executable would print it, without and with --json.
  std::string text;
  std::string json;

  bool as_claimed() const { return status == 0; }
};

/// The scenario must be in a file given to `jostle_link_scenarios`. Throws std::runtime_error if
/// there is none of this name, or it makes no sense.
Outcome run(std::string_view scenario, const Settings& settings = {});

}  // namespace jostle
