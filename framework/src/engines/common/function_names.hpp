#pragma once

#include <string>
#include <string_view>

namespace jostle {

inline constexpr std::string_view static_initializer = "a static initializer";

/// "Pool::work" for "void Pool<true>::work(int) const". What the compiler or a test framework has
/// named gets words in place of that name.
std::string short_name(std::string_view whole);

}  // namespace jostle
