#pragma once

#include <fmt/format.h>

#include <cstddef>
#include <stdexcept>
#include <string>
#include <utility>

#include "support/text.hpp"

namespace jostle {

/// Bad usage or input, which exits 2. The message names the cause.
class InputError : public std::runtime_error {
 public:
  explicit InputError(const std::string& cause, std::size_t line = 0)
      : std::runtime_error(cause), line_(line) {}

  /// 0 if the cause has no line.
  std::size_t line() const { return line_; }
  /// "FILE:LINE: cause"
  std::string in_file(std::string_view path) const {
    return fmt::format("{}{}: {}", printable(path), line_ > 0 ? fmt::format(":{}", line_) : "",
                       what());
  }

 private:
  std::size_t line_;
};

template <class... Args>
[[noreturn]] void reject(fmt::format_string<Args...> cause, Args&&... args) {
  throw InputError(fmt::format(cause, std::forward<Args>(args)...));
}

template <class... Args>
[[noreturn]] void reject_line(std::size_t line, fmt::format_string<Args...> cause, Args&&... args) {
  throw InputError(fmt::format(cause, std::forward<Args>(args)...), line);
}

}  // namespace jostle
