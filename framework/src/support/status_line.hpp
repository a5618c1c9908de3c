#pragma once

#include <unistd.h>

#include <cstdio>
#include <string>

namespace jostle {

/// A line on standard error that is rewritten in place. It shows only on a terminal.
class StatusLine {
 public:
  StatusLine() = default;
  StatusLine(const StatusLine&) = delete;
  StatusLine& operator=(const StatusLine&) = delete;
  ~StatusLine() { clear(); }

  bool is_visible() const { return visible_; }
  void show(const std::string& text) {
    // Wrapping is off meanwhile, so that a narrow terminal cuts the line instead of scrolling.
    if (visible_) std::fprintf(stderr, "\r\033[K\033[?7l%s\033[?7h", text.c_str());
    shown_ = visible_;
  }
  void clear() {
    if (shown_) std::fputs("\r\033[K", stderr);
    shown_ = false;
  }

 private:
  bool visible_ = isatty(STDERR_FILENO) != 0;
  bool shown_ = false;
};

}  // namespace jostle
