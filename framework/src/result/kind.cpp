#include "result/kind.hpp"

#include <algorithm>

namespace jostle {
namespace {

struct KindName {
  std::string_view key;
  std::string_view words;
  std::string_view initials = {};
};

constexpr std::array<KindName, Kind::count> kind_names{{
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
    {"serializable", "serializable"},
    {"strict_serializable", "strict serializable"},
    {"crash", "crash"},
    {"exception", "exception"},
    {"use_after_free", "use after free"},
    {"double_free", "double free"},
    {"use_after_close", "use after close"},
    {"double_close", "double close"},
    {"torn_element", "torn element"},
    {"safety_violation", "safety violation"},
    {"hang", "hang"},
    {"lost_wakeup", "lost wake-up"},
}};
static_assert(kind_names.back().key == "lost_wakeup" &&
              Kind(Trouble::lost_wakeup).number() + 1 == Kind::count);

}  // namespace

std::string_view key_of(Kind kind) { return kind_names.at(kind.number()).key; }

std::optional<Kind> kind_with_key(std::string_view key) {
  const auto* name = std::ranges::find(kind_names, key, &KindName::key);
  if (name == kind_names.end()) return std::nullopt;
  return Kind::numbered(static_cast<std::size_t>(name - kind_names.begin()));
}

std::string words_of(Kind kind) { return std::string(kind_names.at(kind.number()).words); }

std::string_view initials_of(Guarantee guarantee) {
  return kind_names.at(Kind(guarantee).number()).initials;
}

}  // namespace jostle
