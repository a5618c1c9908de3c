// printf, sscanf and their kin, whose memory only the format tells, and the locks of streams.
// cmake/redirects.txt sends the instrumented copy here.
#include <cstdarg>
#include <cstdio>
#include <cstring>

#include "intercept/stand_in.hpp"

namespace jostle {
namespace {

/// One conversion of a format, after its `%`.
struct Conversion {
  explicit Conversion(const char* text)
      : options(text, std::strspn(text, "0123456789$#-+ '*.mhlLqjztI")),
        letter(text[options.size()]) {}

  bool has(char option) const { return options.find(option) != options.npos; }
  const char* end() const { return options.data() + options.size() + (letter == 0 ? 0 : 1); }

  std::string_view options;
  char letter;
};

/// Arguments that are given by their numbers are not followed, nor any after an unknown letter.
void report_printed(const char* format, va_list given, const void* pc) {
  if (this_thread.simulator == nullptr) return;
  report<StepKind::plain_read>(format, std::strlen(format) + 1, pc);
  va_list rest;
  va_copy(rest, given);
  for (const char* at = format; (at = std::strchr(at, '%')) != nullptr;) {
    const Conversion conversion(at + 1);
    at = conversion.end();
    if (conversion.letter == '%') continue;
    if (conversion.has('$') || conversion.has('m') || conversion.letter == 0) break;
    const std::size_t dot = conversion.options.find('.');
    long most =
        dot == std::string_view::npos ? -1 : std::strtol(&conversion.options[dot] + 1, nullptr, 10);
    for (std::size_t i = 0; i < conversion.options.size(); ++i) {
      if (conversion.options[i] != '*') continue;
      const int number = va_arg(rest, int);
      if (i > 0 && i - 1 == dot) most = number;
    }
    if (conversion.letter == 's' && !conversion.has('l')) {
      const auto limit = most < 0 ? std::size_t{PTRDIFF_MAX} : static_cast<std::size_t>(most);
      if (const char* text = va_arg(rest, const char*))
        report<StepKind::plain_read>(text, std::min(strnlen(text, limit) + 1, limit), pc);
    } else if (std::strchr("aAeEfFgG", conversion.letter) != nullptr) {
      // NOLINTNEXTLINE(bugprone-branch-clone): the types differ.
      conversion.has('L') ? void(va_arg(rest, long double)) : void(va_arg(rest, double));
    } else if (std::strchr("diouxXcspn", conversion.letter) != nullptr) {
      static_cast<void>(va_arg(rest, long));
    } else {
      break;
    }
  }
  va_end(rest);
}

std::size_t bytes_scanned(const Conversion& conversion, const char* to) {
  if (conversion.has('m') || conversion.letter == 'p') return sizeof to;
  if (conversion.letter == 's' || conversion.letter == '[') return std::strlen(to) + 1;
  if (conversion.letter == 'c')
    return std::max(1UL, std::strtoul(conversion.options.data(), nullptr, 10));
  if (conversion.has('h')) return conversion.options.ends_with("hh") ? 1 : 2;
  return conversion.options.find_first_of("lLqjzt") == std::string_view::npos ? 4 : 8;
}

int scan(const char* text, const char* format, va_list given, const void* pc) {
  va_list rest;
  va_copy(rest, given);
  report<StepKind::plain_read>(text, std::strlen(text) + 1, pc);
  prepare_for_library();
  const int count = std::vsscanf(text, format, given);
  int left = count;
  for (const char* at = format; left > 0 && (at = std::strchr(at, '%')) != nullptr;) {
    const Conversion conversion(at + 1);
    at = conversion.end();
    if (conversion.has('$')) break;
    // A bracket that comes first in a set does not close it.
    if (conversion.letter == '[' && (at = std::strchr(at + (*at == '^' ? 2 : 1), ']')) == nullptr)
      break;
    if (conversion.letter == '%' || conversion.has('*')) continue;
    const char* to = va_arg(rest, const char*);
    report<StepKind::plain_write>(to, bytes_scanned(conversion, to), pc);
    left -= conversion.letter == 'n' ? 0 : 1;
  }
  va_end(rest);
  return count;
}

[[gnu::always_inline]] inline int print_to(std::FILE* stream, const char* format, va_list given) {
  report_printed(format, given, JOSTLE_CALLER);
  if (Simulator* simulator = this_thread.simulator)
    simulator->files.use(stream, true, JOSTLE_CALLER);
  prepare_for_library();
  return std::vfprintf(stream, format, given);
}

[[gnu::always_inline]] inline int print_into(char* to, std::optional<std::size_t> room,
                                             const char* format, va_list given) {
  report_printed(format, given, JOSTLE_CALLER);
  prepare_for_library();
  const int length =
      room ? std::vsnprintf(to, *room, format, given) : std::vsprintf(to, format, given);
  if (length >= 0)
    report_write(to, std::min(static_cast<std::size_t>(length) + 1, room.value_or(SIZE_MAX)));
  return length;
}

}  // namespace

// NOLINTBEGIN(bugprone-macro-parentheses)
/// Defines both the function and the one that takes a va_list.
#define JOSTLE_FORMATTED(name, call, ...)                         \
  int jostle_v##name(__VA_ARGS__, va_list given) { return call; } \
  int jostle_##name(__VA_ARGS__, ...) {                           \
    va_list given;                                                \
    va_start(given, format);                                      \
    const int result = call;                                      \
    va_end(given);                                                \
    return result;                                                \
  }
// NOLINTEND(bugprone-macro-parentheses)

extern "C" {
JOSTLE_FORMATTED(printf, print_to(stdout, format, given), const char* format)
JOSTLE_FORMATTED(fprintf, print_to(stream, format, given), std::FILE* stream, const char* format)
JOSTLE_FORMATTED(sprintf, print_into(to, std::nullopt, format, given), char* to, const char* format)
JOSTLE_FORMATTED(snprintf, print_into(to, room, format, given), char* to, std::size_t room,
                 const char* format)
JOSTLE_FORMATTED(sscanf, scan(text, format, given, JOSTLE_CALLER), const char* text,
                 const char* format)

void jostle_flockfile(std::FILE* stream) {
  if (this_thread.simulator == nullptr) return flockfile(stream);
  this_thread.simulator->files.lock_of(stream, JOSTLE_CALLER).lock();
}

int jostle_ftrylockfile(std::FILE* stream) {
  if (this_thread.simulator == nullptr) return ftrylockfile(stream);
  return this_thread.simulator->files.lock_of(stream, JOSTLE_CALLER).lock(try_once);
}

void jostle_funlockfile(std::FILE* stream) {
  if (this_thread.simulator == nullptr) return funlockfile(stream);
  this_thread.simulator->files.lock_of(stream, JOSTLE_CALLER).unlock();
}
}

}  // namespace jostle
