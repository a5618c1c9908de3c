#include "engines/common/function_names.hpp"

#include <algorithm>
#include <array>

namespace jostle {
namespace {

/// The brackets in the name of an operator close nothing.
std::size_t length_of_operator(std::string_view rest) {
  constexpr std::string_view word = "operator";
  if (!rest.starts_with(word)) return 0;
  if (rest.substr(word.size()).starts_with("()")) return word.size() + 2;
  return std::min(rest.size(), rest.find_first_not_of("<>=-", word.size()));
}

std::string without_brackets(std::string_view whole) {
  std::string name;
  for (int depth = 0; !whole.empty();) {
    const std::size_t length = std::max<std::size_t>(length_of_operator(whole), 1);
    if (whole[0] == '<' || whole[0] == '(') ++depth;
    if (depth == 0) name += whole.substr(0, length);
    if (whole[0] == '>' || whole[0] == ')') depth = std::max(depth - 1, 0);
    whole.remove_prefix(length);
  }
  return name;
}

}  // namespace

std::string short_name(std::string_view whole) {
  std::string name = without_brackets(whole.substr(0, whole.find(" [clone ")));
  for (const std::string_view qualifier : {" &&", " &", " const", "[abi:cxx11]", " "}) {
    if (name.ends_with(qualifier)) name.resize(name.size() - qualifier.size());
  }
  // What comes before a space is the type that it returns.
  name.erase(0, name.rfind(' ', name.rfind("operator")) + 1);
  for (std::size_t at = 0; (at = name.find("::::")) != name.npos;) name.erase(at, 2);
  if (name.starts_with("::")) name.erase(0, 2);
  const auto starts_with_any = [&](std::initializer_list<const char*> starts) {
    return std::ranges::any_of(starts, [&](const char* start) { return name.starts_with(start); });
  };
  const bool is_unnamed =
      name == "operator()" || name.find("{lambda") != name.npos || name.find("$_") != name.npos;
  // The demangler gives up on some generic ones.
  if ((is_unnamed && name.ends_with("operator()")) || name.starts_with("_ZZ")) return "a lambda";
  if (starts_with_any({"__static_initialization_", "_GLOBAL__sub_I_", "__cxx_global_var_init"}))
    return std::string(static_initializer);
  const bool is_test = starts_with_any({"DOCTEST_ANON_", "_DOCTEST_ANON_", "CATCH2_INTERNAL_TEST_",
                                        "C_A_T_C_H_T_E_S_T_", "____C_A_T_C_H____"});
  return is_test || name.ends_with("_Test::TestBody") ? "the test" : name;
}

}  // namespace jostle
