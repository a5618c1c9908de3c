#pragma once

#include <string_view>

#include "support/big_vector.hpp"

namespace jostle {

/// The text of a file as UTF-8, without a byte-order mark, with lines ending in LF or CRLF. The
/// view points into `bytes`, which may be rewritten.
std::string_view decode_text(BigVector<char>& bytes);

}  // namespace jostle
