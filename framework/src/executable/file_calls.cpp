// The calls that change files, which TestFiles must hear of, whichever library makes them.

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstdarg>
#include <cstdio>
#include <cstring>

#include "engines/common/real_functions.hpp"
#include "executable/test_files.hpp"

namespace jostle {
namespace {

void changes(const char* path, int folder = AT_FDCWD) {
  TestFiles::note_use(folder, path, TestFiles::Use::changes);
}
void may_create(const char* path, int folder = AT_FDCWD) {
  TestFiles::note_use(folder, path, TestFiles::Use::may_create);
}

void opens(const char* path, int flags, int folder = AT_FDCWD) {
  if ((flags & O_CREAT) != 0) return may_create(path, folder);
  if ((flags & O_ACCMODE) != O_RDONLY) changes(path, folder);
}

void opens_stream(const char* path, const char* mode) {
  if (*mode != 'r') return may_create(path);
  if (std::strchr(mode, '+') != nullptr) changes(path);
}

}  // namespace

// Under names of their own, since the headers may define the C library's in place.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define JOSTLE_BEFORE(name, type, parameters, arguments, note)                                  \
  type before_##name parameters asm(#name);                                                     \
  type before_##name parameters {                                                               \
    static constinit std::atomic<void*> known{nullptr};                                         \
    note;                                                                                       \
    return reinterpret_cast<decltype(&before_##name)>(next_definition(#name, known)) arguments; \
  }

// A mode that was not given is not looked at.
#define JOSTLE_OPENS(bits)                                                                         \
  JOSTLE_BEFORE(open##bits, int, (const char* path, int flags, mode_t mode), (path, flags, mode),  \
                opens(path, flags))                                                                \
  JOSTLE_BEFORE(__open##bits##_2, int, (const char* path, int flags), (path, flags),               \
                opens(path, flags))                                                                \
  JOSTLE_BEFORE(openat##bits, int, (int folder, const char* path, int flags, mode_t mode),         \
                (folder, path, flags, mode), opens(path, flags, folder))                           \
  JOSTLE_BEFORE(creat##bits, int, (const char* path, mode_t mode), (path, mode), may_create(path)) \
  JOSTLE_BEFORE(fopen##bits, FILE*, (const char* path, const char* mode), (path, mode),            \
                opens_stream(path, mode))                                                          \
  JOSTLE_BEFORE(freopen##bits, FILE*, (const char* path, const char* mode, FILE* old),             \
                (path, mode, old), opens_stream(path, mode))                                       \
  JOSTLE_BEFORE(truncate##bits, int, (const char* path, off_t bytes), (path, bytes), changes(path))

JOSTLE_OPENS()
JOSTLE_OPENS(64)
JOSTLE_BEFORE(mkdir, int, (const char* path, mode_t mode), (path, mode), may_create(path))
JOSTLE_BEFORE(mkdirat, int, (int folder, const char* path, mode_t mode), (folder, path, mode),
              may_create(path, folder))
JOSTLE_BEFORE(mkfifo, int, (const char* path, mode_t mode), (path, mode), may_create(path))
JOSTLE_BEFORE(link, int, (const char* from, const char* path), (from, path), may_create(path))
JOSTLE_BEFORE(symlink, int, (const char* from, const char* path), (from, path), may_create(path))
JOSTLE_BEFORE(rename, int, (const char* from, const char* to), (from, to),
              TestFiles::note_move(AT_FDCWD, from, AT_FDCWD, to))
JOSTLE_BEFORE(renameat, int, (int a, const char* from, int b, const char* to), (a, from, b, to),
              TestFiles::note_move(a, from, b, to))
JOSTLE_BEFORE(remove, int, (const char* path), (path), changes(path))
JOSTLE_BEFORE(rmdir, int, (const char* path), (path), changes(path))
JOSTLE_BEFORE(unlink, int, (const char* path), (path), changes(path))
JOSTLE_BEFORE(unlinkat, int, (int folder, const char* path, int flags), (folder, path, flags),
              changes(path, folder))
JOSTLE_BEFORE(shm_open, int, (const char* name, int flags, mode_t mode), (name, flags, mode),
              opens(("/dev/shm/" + std::string(name)).c_str(), flags))
// An address is shared as a file is. Fibers take the ports of a test from the kernel instead.
JOSTLE_BEFORE(bind, int, (int socket, const sockaddr* address, socklen_t bytes),
              (socket, address, bytes), changes("/"))
// NOLINTEND(bugprone-macro-parentheses)

}  // namespace jostle
