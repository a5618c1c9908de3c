#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "check/parts/condition.hpp"
#include "jostle/guarantee.hpp"

// What verdicts and findings can be about, and the names of those things.
namespace jostle {

/// What can go wrong in a round, other than that it breaks a guarantee.
enum class Trouble : std::uint8_t {
  crash,
  exception,
  use_after_free,
  double_free,
  use_after_close,
  double_close,
  torn_element,
  /// A lock let two threads in, a barrier one through, or the like.
  safety_violation,
  hang,
  lost_wakeup,
};

/// A guarantee, a condition on transactions, or a trouble. They sort in the order of a report.
class Kind {
 public:
  static constexpr std::size_t count = 26;

  constexpr Kind() = default;
  constexpr Kind(Guarantee guarantee) : number_(static_cast<std::uint8_t>(guarantee)) {}
  constexpr Kind(Condition condition)
      : Kind(numbered(static_cast<std::size_t>(condition) +
                      (condition < Condition::serializable ? 0 : first_transactional - 3))) {}
  constexpr Kind(Trouble trouble)
      : Kind(numbered(first_trouble + static_cast<std::size_t>(trouble))) {}
  /// For a number below `count`.
  static constexpr Kind numbered(std::size_t number) { return static_cast<Guarantee>(number); }

  constexpr std::size_t number() const { return number_; }
  constexpr bool is_guarantee() const { return number_ < first_transactional; }
  constexpr bool is_trouble() const { return number_ >= first_trouble; }
  constexpr auto operator<=>(const Kind&) const = default;  // NOLINT(modernize-use-nullptr)

 private:
  static constexpr std::size_t first_transactional = static_cast<std::size_t>(leak_free) + 1;
  static constexpr std::size_t first_trouble = first_transactional + 2;

  std::uint8_t number_ = 0;
};

inline constexpr std::array consistency_conditions{linearizable, sequentially_consistent,
                                                   quiescently_consistent};
inline constexpr std::array progress_guarantees{wait_free, lock_free, obstruction_free,
                                                starvation_free, deadlock_free};
/// The columns of a table of objects.
inline constexpr std::array classic_guarantees{
    linearizable, sequentially_consistent, quiescently_consistent, wait_free,
    lock_free,    obstruction_free,        starvation_free,        deadlock_free};
/// What every run looks for, and only --strict or the scenario claims.
inline constexpr std::array memory_guarantees{race_free, weak_memory_safe, leak_free};
inline constexpr auto all_guarantees = [] {
  std::array<Guarantee, static_cast<std::size_t>(leak_free) + 1> all{};
  for (std::size_t i = 0; i < all.size(); ++i) all.at(i) = static_cast<Guarantee>(i);
  return all;
}();

constexpr bool is_condition(Kind kind) { return kind <= Kind(quiescently_consistent); }
constexpr bool is_progress(Kind kind) {
  return kind >= Kind(wait_free) && kind <= Kind(deadlock_free);
}
constexpr bool is_about_memory(Kind kind) {
  return kind == race_free || kind == weak_memory_safe || kind == leak_free;
}
/// Whether it is a trouble that refutes crash_free.
constexpr bool is_crash(Kind kind) {
  return kind >= Kind(Trouble::crash) && kind <= Kind(Trouble::double_close);
}

/// As in JSON: "wait_free".
std::string_view key_of(Kind kind);
std::optional<Kind> kind_with_key(std::string_view key);
/// "wait-free", "lost wake-up".
std::string words_of(Kind kind);
/// For the head of a column: "WF".
std::string_view initials_of(Guarantee guarantee);

}  // namespace jostle
