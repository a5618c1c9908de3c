// The functions of <string.h>, as accesses. cmake/redirects.txt sends the instrumented copy here.
#include <algorithm>
#include <cstring>

#include "intercept/stand_in.hpp"

namespace jostle {
namespace {

/// The bytes that a function reads which stops after a zero, or after `most`.
std::size_t string_bytes(const char* text, std::size_t most = PTRDIFF_MAX) {
  return std::min(strnlen(text, most) + 1, most);
}

/// The bytes from `first` up to and with `found`, or `all` if it is null.
std::size_t bytes_until(const void* first, const void* found, std::size_t all) {
  if (found == nullptr) return all;
  return static_cast<std::size_t>(static_cast<const char*>(found) -
                                  static_cast<const char*>(first) + 1);
}

[[gnu::always_inline]] inline char* copy_bytes(void* to, const void* from, std::size_t size) {
  report_read(from, size);
  report_write(to, size);
  return static_cast<char*>(std::memmove(to, from, size));
}

[[gnu::always_inline]] inline void* fill_bytes(void* to, int byte, std::size_t size) {
  report_write(to, size);
  return std::memset(to, byte, size);
}

[[gnu::always_inline]] inline int compare_bytes(const void* a, const void* b, std::size_t size) {
  report_read(a, size);
  report_read(b, size);
  return std::memcmp(a, b, size);
}

[[gnu::always_inline]] inline int compare_strings(const char* a, const char* b, std::size_t most) {
  std::size_t same = 0;
  while (same < most && a[same] == b[same] && a[same] != 0) ++same;
  report_read(a, std::min(same + 1, most));
  report_read(b, std::min(same + 1, most));
  return std::strncmp(a, b, most);
}

[[gnu::always_inline]] inline char* append_string(char* to, const char* from, std::size_t most) {
  report_read(to, string_bytes(to));
  const std::size_t length = strnlen(from, most);
  fill_bytes(copy_bytes(to + std::strlen(to), from, length) + length, 0, 1);
  return to;
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier)
extern "C" {
// Clang 16 and later call these three by themselves.
void* __tsan_memcpy(void* to, const void* from, std::size_t n) { return copy_bytes(to, from, n); }
void* __tsan_memmove(void* to, const void* from, std::size_t n) { return copy_bytes(to, from, n); }
void* __tsan_memset(void* to, int byte, std::size_t n) { return fill_bytes(to, byte, n); }

void* jostle_memcpy(void* to, const void* from, std::size_t n) { return copy_bytes(to, from, n); }
void* jostle_memmove(void* to, const void* from, std::size_t n) { return copy_bytes(to, from, n); }
void* jostle_mempcpy(void* to, const void* from, std::size_t n) {
  return copy_bytes(to, from, n) + n;
}
void* jostle_memset(void* to, int byte, std::size_t n) { return fill_bytes(to, byte, n); }
void jostle_bzero(void* to, std::size_t n) { fill_bytes(to, 0, n); }
void jostle_explicit_bzero(void* to, std::size_t n) { fill_bytes(to, 0, n); }
int jostle_memcmp(const void* a, const void* b, std::size_t n) { return compare_bytes(a, b, n); }
int jostle_bcmp(const void* a, const void* b, std::size_t n) { return compare_bytes(a, b, n); }

const void* jostle_memchr(const void* bytes, int byte, std::size_t n) {
  report_read(bytes, bytes_until(bytes, std::memchr(bytes, byte, n), n));
  return std::memchr(bytes, byte, n);
}

const void* jostle_memrchr(const char* bytes, int byte, std::size_t n) {
  const std::size_t skipped = bytes_until(bytes, memrchr(bytes, byte, n), 1) - 1;
  report_read(bytes + skipped, n - skipped);
  return memrchr(bytes, byte, n);
}

std::size_t jostle_strlen(const char* text) {
  report_read(text, string_bytes(text));
  return std::strlen(text);
}

std::size_t jostle_strnlen(const char* text, std::size_t most) {
  report_read(text, string_bytes(text, most));
  return strnlen(text, most);
}

int jostle_strcmp(const char* a, const char* b) { return compare_strings(a, b, PTRDIFF_MAX); }
int jostle_strncmp(const char* a, const char* b, std::size_t n) { return compare_strings(a, b, n); }
char* jostle_strcpy(char* to, const char* from) { return copy_bytes(to, from, string_bytes(from)); }
char* jostle_strcat(char* to, const char* from) { return append_string(to, from, PTRDIFF_MAX); }
char* jostle_strncat(char* to, const char* from, std::size_t n) {
  return append_string(to, from, n);
}

char* jostle_stpcpy(char* to, const char* from) {
  const std::size_t bytes = string_bytes(from);
  return copy_bytes(to, from, bytes) + bytes - 1;
}

char* jostle_strncpy(char* to, const char* from, std::size_t n) {
  const std::size_t bytes = string_bytes(from, n);
  fill_bytes(copy_bytes(to, from, bytes) + bytes, 0, n - bytes);
  return to;
}

const char* jostle_strchr(const char* text, int letter) {
  report_read(text, bytes_until(text, std::strchr(text, letter), string_bytes(text)));
  return std::strchr(text, letter);
}

const char* jostle_strrchr(const char* text, int letter) {
  report_read(text, string_bytes(text));
  return std::strrchr(text, letter);
}

const char* jostle_strstr(const char* text, const char* part) {
  const char* found = std::strstr(text, part);
  report_read(text, found == nullptr ? string_bytes(text)
                                     : static_cast<std::size_t>(found - text) + std::strlen(part));
  report_read(part, string_bytes(part));
  return std::strstr(text, part);
}
}
// NOLINTEND(bugprone-reserved-identifier)

}  // namespace jostle
