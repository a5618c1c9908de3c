#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "jostle/guarantee.hpp"

namespace jostle {

struct GuaranteeName {
  std::string_view key;
  std::string_view words;
  std::string_view initials;
};

/// In the order of Guarantee.
inline constexpr std::array<GuaranteeName, 14> guarantee_names{{
    {"linearizable", "linearizable", "Lin"},
    {"sequentially_consistent", "sequentially consistent", "SC"},
    {"quiescently_consistent", "quiescently consistent", "QC"},
    {"wait_free", "wait-free", "WF"},
    {"lock_free", "lock-free", "LF"},
    {"obstruction_free", "obstruction-free", "OF"},
    {"starvation_free", "starvation-free", "SF"},
    {"deadlock_free", "deadlock-free", "DF"},
    {"keeps_promise", "true to its promise", "Promise"},
    {"linearizes_at_marks", "linearized at its marks", "Marks"},
    {"race_free", "race-free", "Races"},
    {"weak_memory_safe", "safe on weak memory", "Weak"},
    {"crash_free", "crash-free", "Crash"},
    {"leak_free", "leak-free", "Leaks"},
}};
inline constexpr auto condition_names = std::span(guarantee_names).first<3>();
inline constexpr auto progress_names = std::span(guarantee_names).subspan<3, 5>();
inline constexpr auto classic_names = std::span(guarantee_names).first<8>();

constexpr std::string_view key_of(Guarantee guarantee) {
  return guarantee_names.at(static_cast<std::size_t>(guarantee)).key;
}

inline bool is_progress(std::string_view key) {
  return std::ranges::count(progress_names, key, &GuaranteeName::key) > 0;
}

inline bool is_condition(std::string_view key) {
  return std::ranges::count(condition_names, key, &GuaranteeName::key) > 0;
}
/// What every run looks for, and only --strict or the scenario claims.
inline constexpr std::array memory_guarantees{race_free, weak_memory_safe, leak_free};
inline bool is_about_memory(std::string_view key) {
  return std::ranges::count(memory_guarantees, key, [](Guarantee each) { return key_of(each); }) >
         0;
}
inline bool is_guarantee(std::string_view key) {
  return std::ranges::count(guarantee_names, key, &GuaranteeName::key) > 0;
}

/// "wait-free" for "wait_free", "lost wakeup" for "lost_wakeup".
inline std::string words_of(std::string_view key) {
  if (is_guarantee(key))
    return std::string(std::ranges::find(guarantee_names, key, &GuaranteeName::key)->words);
  std::string words(key == "lost_wakeup" ? "lost wake-up" : key);
  std::ranges::replace(words, '_', ' ');
  return words;
}

/// The entries of a map by key, with the guarantees first and in their order.
template <class Map>
auto in_usual_order(const Map& map) {
  std::vector<std::pair<std::string, typename Map::mapped_type>> entries(map.begin(), map.end());
  std::ranges::stable_sort(entries, {}, [](const auto& entry) {
    return std::ranges::find(guarantee_names, entry.first, &GuaranteeName::key);
  });
  return entries;
}

}  // namespace jostle
