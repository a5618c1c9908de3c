#pragma once

#include <cstddef>
#include <string>
#include <string_view>

// Strings in double quotes with backslash escapes, as JSON, EDN and the event notation share them.
namespace jostle {

std::string quote(std::string_view text);

/// Consumes the quoted string at the start of `rest`. The view points into the input, or into
/// `storage` if there were escapes.
std::string_view unquote(std::string_view& rest, std::string& storage, std::size_t line);

void append_utf8(std::string& text, char32_t code_point);

}  // namespace jostle
