// What the functions that allocate, and those that work on bytes and strings, return.
#include <malloc.h>
#include <strings.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>
#include <string_view>

#include "return_values.hpp"

using namespace return_values;
using namespace std::string_view_literals;

namespace {

std::size_t size(std::size_t value) { return opaque(value); }
const char* text(const char* value) { return opaque(value); }
std::size_t huge() { return size(std::size_t{1} << 62); }
std::size_t page() { return static_cast<std::size_t>(sysconf(_SC_PAGESIZE)); }

constexpr long none = 0;
constexpr long misaligned = 1;
constexpr long too_small = 2;
constexpr long wrong_bytes = 3;

bool is_aligned(void* block, std::size_t alignment) {
  return (reinterpret_cast<std::uintptr_t>(opaque(block)) & (alignment - 1)) == 0;
}

bool starts_with(const void* block, std::string_view bytes) {
  return std::string_view(static_cast<const char*>(block), bytes.size()) == bytes;
}

/// Frees the block. Gives its fault, or -errno if it is null.
long judge(void* given, std::size_t bytes, std::size_t alignment = 16,
           std::string_view start = "") {
  void* block = opaque(given);
  if (block == nullptr) return errno == 0 ? -1 : -errno;
  long fault = none;
  if (!is_aligned(block, alignment)) fault = misaligned;
  if (malloc_usable_size(block) < bytes) fault = too_small;
  if (!starts_with(block, start)) fault = wrong_bytes;
  // All that is said to be usable must be so.
  std::memset(block, 'x', malloc_usable_size(block));
  std::free(opaque(block));
  return fault;
}

/// A block of 8 bytes, or of more, that starts with "abcdefgh".
void* filled(std::size_t bytes = 8) {
  void* block = std::malloc(size(bytes));
  "abcdefgh"sv.copy(static_cast<char*>(block), 8);
  return block;
}

/// A failure must leave the old block as it was.
template <class Resize>
long failed_resize(const Resize& resize) {
  void* block = filled();
  if (void* moved = resize(opaque(block))) {
    std::free(moved);
    return 0;
  }
  const int error = errno;
  return judge(block, 8, 8, "abcdefgh") == none ? -error : wrong_bytes;
}

/// Dirties a block first, which the allocator is likely to hand out again.
long judge_calloc() {
  judge(std::malloc(size(24)), 24);
  constexpr std::array<char, 24> zeros{};
  return judge(std::calloc(size(3), size(8)), 24, 16, {zeros.data(), zeros.size()});
}

long judge_posix_memalign(std::size_t alignment, std::size_t bytes) {
  void* block = nullptr;
  const int error = posix_memalign(&block, size(alignment), size(bytes));
  return error == 0 ? judge(block, bytes, alignment) : -error;
}

// Sizes of 0 are meant, and a small realloc does not fail.
// NOLINTBEGIN(clang-analyzer-optin.portability.UnixAPI, clang-analyzer-unix.Malloc)
bool empty_blocks_differ() {
  void* first = opaque(std::malloc(size(0)));
  void* second = opaque(std::malloc(size(0)));
  const bool differ = first != second;
  std::free(first);
  std::free(second);
  return differ;
}

long errno_after_free(void* block) {
  errno = EDOM;
  std::free(opaque(block));
  return *opaque(&errno);
}

const Row<> allocations[] = {
    ROW(judge(std::malloc(size(0)), 0), none),
    ROW(judge(std::malloc(size(1)), 1), none),
    ROW(judge(std::malloc(size(1000)), 1000), none),
    ROW(judge(std::malloc(huge()), 0), -ENOMEM),
    ROW(judge(std::malloc(size(SIZE_MAX)), 0), -ENOMEM),
    ROW(empty_blocks_differ(), true),
    ROW(errno_after_free(nullptr), EDOM),
    ROW(errno_after_free(filled()), EDOM),
    ROW(malloc_usable_size(nullptr) == 0, true),
    ROW(judge_calloc(), none),
    ROW(judge(std::calloc(size(0), size(8)), 0), none),
    ROW(judge(std::calloc(huge(), size(1)), 0), -ENOMEM),
    // The product wraps to 0.
    ROW(judge(std::calloc(huge(), size(4)), 0), -ENOMEM),
    ROW(judge(std::realloc(opaque<void*>(nullptr), size(40)), 40), none),
    ROW(judge(std::realloc(opaque<void*>(nullptr), size(0)), 0), none),
    ROW(judge(std::realloc(filled(), size(8)), 8, 16, "abcdefgh"), none),
    ROW(judge(std::realloc(filled(), size(900)), 900, 16, "abcdefgh"), none),
    ROW(judge(std::realloc(filled(900), size(4)), 4, 16, "abcd"), none),
    // It frees the block, and gives null with no error.
    ROW(judge(std::realloc(filled(), size(0)), 0), -1),
    ROW(failed_resize([](void* block) { return std::realloc(block, huge()); }), -ENOMEM),
    ROW(failed_resize([](void* block) { return std::realloc(block, size(SIZE_MAX)); }), -ENOMEM),
    ROW(judge(reallocarray(nullptr, size(5), size(8)), 40), none),
    ROW(judge(reallocarray(filled(), size(50), size(8)), 400, 16, "abcdefgh"), none),
    ROW(failed_resize([](void* block) { return reallocarray(block, huge(), size(4)); }), -ENOMEM),
    ROW(judge(memalign(size(1), size(10)), 10), none),
    ROW(judge(memalign(size(256), size(10)), 10, 256), none),
    // It rounds the alignment up to a power of two.
    ROW(judge(memalign(size(48), size(10)), 10, 64), none),
    ROW(judge(memalign(size(SIZE_MAX), size(10)), 0), -EINVAL),
    ROW(judge(memalign(size(64), huge()), 0), -ENOMEM),
    ROW(judge(std::aligned_alloc(size(128), size(256)), 256, 128), none),
    ROW(judge(std::aligned_alloc(size(128), size(5)), 5, 128), none),
    ROW(judge(std::aligned_alloc(size(128), size(SIZE_MAX)), 0), -ENOMEM),
    ROW(judge_posix_memalign(8, 10), none),
    ROW(judge_posix_memalign(8192, 10), none),
    ROW(judge_posix_memalign(64, 0), none),
    ROW(judge_posix_memalign(0, 10), -EINVAL),
    ROW(judge_posix_memalign(4, 10), -EINVAL),
    ROW(judge_posix_memalign(24, 10), -EINVAL),
    ROW(judge_posix_memalign(64, huge()), -ENOMEM),
    ROW(judge(valloc(size(10)), 10, page()), none),
    ROW(judge(valloc(huge()), 0), -ENOMEM),
    ROW(judge(strdup(text("abc")), 4, 16, "abc\0"sv), none),
    ROW(judge(strdup(text("")), 1, 16, "\0"sv), none),
    ROW(judge(strndup(text("abcdef"), size(2)), 3, 16, "ab\0"sv), none),
    ROW(judge(strndup(text("abc"), size(SIZE_MAX)), 4, 16, "abc\0"sv), none),
};
// NOLINTEND(clang-analyzer-optin.portability.UnixAPI, clang-analyzer-unix.Malloc)

constexpr long null = -1;
constexpr long thrown = -2;
constexpr std::align_val_t wide{256};

/// Allocates and frees with the forms of new and delete that take `extra`.
template <bool IsArray, class... Extra>
long judge_new(std::size_t bytes, const Extra&... extra) try {
  void* block =
      opaque(IsArray ? operator new[](size(bytes), extra...) : operator new(size(bytes), extra...));
  if (block == nullptr) return null;
  constexpr bool is_wide = (std::is_same_v<Extra, std::align_val_t> || ...);
  const long fault = is_aligned(block, is_wide ? std::size_t(wide) : 16) ? none : misaligned;
  std::memset(block, 'x', bytes);
  IsArray ? operator delete[](block, extra...) : operator delete(block, extra...);
  return fault;
} catch (const std::bad_alloc&) {
  return thrown;
}

template <bool IsArray>
const std::array<Row<>, 10> news{{
    ROW(judge_new<IsArray>(0), none),
    ROW(judge_new<IsArray>(40), none),
    ROW(judge_new<IsArray>(huge()), thrown),
    ROW(judge_new<IsArray>(SIZE_MAX), thrown),
    ROW(judge_new<IsArray>(40, std::nothrow), none),
    ROW(judge_new<IsArray>(huge(), std::nothrow), null),
    ROW(judge_new<IsArray>(40, wide), none),
    ROW(judge_new<IsArray>(huge(), wide), thrown),
    ROW(judge_new<IsArray>(40, wide, std::nothrow), none),
    ROW(judge_new<IsArray>(huge(), wide, std::nothrow), null),
}};

constexpr int anonymous = MAP_PRIVATE | MAP_ANONYMOUS;

char* map(std::size_t bytes, int flags = anonymous, void* at = nullptr) {
  return static_cast<char*>(mmap(at, bytes, PROT_READ | PROT_WRITE, flags, -1, 0));
}

long judge_mapping(std::size_t bytes, int flags = anonymous) {
  char* start = map(bytes, flags);
  if (start == MAP_FAILED) return -errno;
  long fault = is_aligned(start, page()) ? none : misaligned;
  if (start[0] != 0 || start[bytes - 1] != 0) fault = wrong_bytes;
  start[0] = start[bytes - 1] = 'x';
  return munmap(start, bytes) == 0 ? fault : -errno;
}

/// Unmaps the end of two pages, and then what is left.
long unmap_from(std::size_t offset, std::size_t bytes) {
  char* start = map(2 * page());
  const long result = or_errno(munmap(start + offset, bytes));
  start[0] = 'x';
  munmap(start, result == 0 ? offset : 2 * page());
  return result;
}

long byte_after_mapping_over() {
  char* start = map(page());
  start[0] = 'x';
  const long byte = map(page(), anonymous | MAP_FIXED, start) == start ? start[0] : -1;
  munmap(start, page());
  return byte;
}

const Row<> mappings[] = {
    ROW(judge_mapping(1), none),
    ROW(judge_mapping(3 * page()), none),
    ROW(judge_mapping(page(), MAP_SHARED | MAP_ANONYMOUS), none),
    ROW(judge_mapping(0), -EINVAL),
    ROW(judge_mapping(huge()), -ENOMEM),
    ROW(judge_mapping(page(), MAP_ANONYMOUS), -EINVAL),
    ROW(judge_mapping(page(), MAP_PRIVATE), -EBADF),
    ROW(unmap_from(page(), page()), 0),
    ROW(unmap_from(page(), 0), -EINVAL),
    ROW(unmap_from(1, page()), -EINVAL),
    ROW(byte_after_mapping_over(), 0),
};

constexpr long wrong = -1000;

/// Gives the offset that `write` returns, if it turns the buffer's start into `after`.
template <class Write>
long writes(std::string_view after, const Write& write) {
  std::array<char, 12> buffer{"abc\0efghijk"};
  const std::array<char, 12> before = buffer;
  const void* result = opaque<const void*>(write(opaque(buffer.data())));
  const std::string_view rest(before.data() + after.size(), before.size() - after.size());
  if (!starts_with(buffer.data(), after) || !starts_with(&buffer[after.size()], rest)) return wrong;
  return static_cast<const char*>(result) - buffer.data();
}

/// The expression may use `to`, which holds "abc\0efghijk".
#define WRITES(after, expression) writes(after, [](char* to) { return (expression); })

constexpr char haystack[] = "abcabc\xff\0z";

long offset(const void* found) {
  return found == nullptr ? null : static_cast<const char*>(found) - haystack;
}
long sign(int order) { return (order > 0) - (order < 0); }
long length(std::size_t value) { return static_cast<long>(value); }

// NOLINTBEGIN(clang-analyzer-security.insecureAPI.*, bugprone-not-null-terminated-result)
const Row<> strings[] = {
    ROW(WRITES("xy", std::memcpy(to, text("xyz"), size(2))), 0),
    ROW(WRITES("", std::memcpy(to, text("xyz"), size(0))), 0),
    ROW(WRITES("xy", mempcpy(to, text("xyz"), size(2))), 2),
    ROW(WRITES("aabc\0e"sv, std::memmove(to + 1, to, size(5))), 1),
    ROW(WRITES("bc\0ef"sv, std::memmove(to, to + 1, size(5))), 0),
    ROW(WRITES("xxxxx", std::memset(to, opaque('x' + 256), size(5))), 0),
    ROW(WRITES("\0\0"sv, (bzero(to, size(2)), to)), 0),
    ROW(WRITES("x\0"sv, std::strcpy(to, text("x"))), 0),
    ROW(WRITES("vwxyz\0"sv, stpcpy(to, text("vwxyz"))), 5),
    ROW(WRITES("xy", std::strncpy(to, text("xyz"), size(2))), 0),
    ROW(WRITES("x\0\0\0\0\0"sv, std::strncpy(to, text("x"), size(6))), 0),
    ROW(WRITES("abcxy\0"sv, std::strcat(to, text("xy"))), 0),
    ROW(WRITES("abcxy\0"sv, std::strncat(to, text("xyz"), size(2))), 0),
    ROW(WRITES("abcx\0"sv, std::strncat(to, text("x"), size(5))), 0),
    ROW(WRITES("", std::strncat(to, text("x"), size(0))), 0),

    ROW(sign(std::memcmp(text("abc"), text("abd"), size(2))), 0),
    ROW(sign(std::memcmp(text("abc"), text("abd"), size(3))), -1),
    ROW(sign(std::memcmp(text("a\0z"), text("a\0b"), size(3))), 1),
    ROW(sign(std::memcmp(text("\xff"), text("a"), size(1))), 1),
    ROW(sign(std::memcmp(text("a"), text("b"), size(0))), 0),
    ROW(sign(std::strcmp(text("a\0z"), text("a\0b"))), 0),
    ROW(sign(std::strcmp(text("ab"), text("abc"))), -1),
    ROW(sign(std::strcmp(text("\xff"), text("a"))), 1),
    ROW(sign(std::strncmp(text("abc"), text("abd"), size(2))), 0),
    ROW(sign(std::strncmp(text("abc"), text("abd"), size(SIZE_MAX))), -1),
    ROW(sign(std::strncmp(text("a\0z"), text("a\0b"), size(3))), 0),
    ROW(sign(std::strncmp(text("a"), text("b"), size(0))), 0),

    ROW(length(std::strlen(text(""))), 0),
    ROW(length(std::strlen(text(haystack))), 7),
    ROW(length(strnlen(text(haystack), size(0))), 0),
    ROW(length(strnlen(text(haystack), size(3))), 3),
    ROW(length(strnlen(text(haystack), size(SIZE_MAX))), 7),
    ROW(offset(std::memchr(text(haystack), 'c', size(9))), 2),
    ROW(offset(std::memchr(text(haystack), 'c', size(2))), null),
    ROW(offset(std::memchr(text(haystack), 'z', size(9))), 8),
    ROW(offset(std::memchr(text(haystack), opaque(-1), size(9))), 6),
    // It must stop at the first match, so the size may be more than there is.
    ROW(offset(std::memchr(text(haystack), 'b', huge())), 1),
    ROW(offset(memrchr(text(haystack), 'a', size(9))), 3),
    ROW(offset(memrchr(text(haystack), 'a', size(0))), null),
    ROW(offset(std::strchr(text(haystack), 'b')), 1),
    ROW(offset(std::strchr(text(haystack), 'z')), null),
    ROW(offset(std::strchr(text(haystack), opaque(0))), 7),
    ROW(offset(std::strrchr(text(haystack), 'b')), 4),
    ROW(offset(std::strrchr(text(haystack), 'z')), null),
    ROW(offset(std::strrchr(text(haystack), opaque(0))), 7),
    ROW(offset(std::strstr(text(haystack), text("ca"))), 2),
    ROW(offset(std::strstr(text(haystack), text("cb"))), null),
    ROW(offset(std::strstr(text(haystack), text(""))), 0),
};
// NOLINTEND(clang-analyzer-security.insecureAPI.*, bugprone-not-null-terminated-result)

struct Memory {
  static void check(Mismatches& mismatches, jostle::Thread /*thread*/) {
    mismatches.check(allocations);
    mismatches.check(news<false>, nothing, "new");
    mismatches.check(news<true>, nothing, "new[]");
    mismatches.check(mappings);
  }
};

struct Strings {
  static void check(Mismatches& mismatches, jostle::Thread /*thread*/) {
    mismatches.check(strings);
  }
};

const jostle::Scenario memory = checking<Memory>("sound-memory-return-values");
const jostle::Scenario string = checking<Strings>("sound-string-return-values");

}  // namespace
