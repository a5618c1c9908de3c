#pragma once

#include <string>

#include "report/style.hpp"
#include "result/result.hpp"

// The tables of a result for a terminal. Each is empty if the result has nothing for it.
namespace jostle {

/// In their progress guarantees.
bool methods_differ(const Result& result);
std::string methods_text(const Result& result);
std::string races_text(const Result& result);
std::string outcomes_text(const Result& result, const TextStyle& style);
std::string speed_text(const Result& result);

/// '+', '-' or '?'.
constexpr char sign_of(Verdict verdict) {
  return std::string_view("+-?").at(static_cast<std::size_t>(verdict));
}

}  // namespace jostle
