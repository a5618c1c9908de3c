// Making, copying and closing descriptors. cmake/redirects.txt sends the instrumented copy here.

#include <fcntl.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include <cstdio>

#include "intercept/descriptor_calls.hpp"

namespace jostle {
namespace {

[[gnu::always_inline]] inline int make_pipe(int* ends, int flags) {
  Descriptors* own = descriptors();
  std::array<int, 2> made{};
  if (pipe2(made.data(), flags) != 0) return -1;
  if (own != nullptr)
    own->add(made[1], OpenFile::Kind::pipe, own->add(made[0], OpenFile::Kind::pipe).channel);
  report_write(ends, sizeof made);
  std::ranges::copy(made, ends);
  return 0;
}

int note_duplicate(int made, int original) {
  if (made >= 0 && made != original && descriptors() != nullptr)
    descriptors()->add_duplicate(made, original);
  return made;
}

template <class Replace>
[[gnu::always_inline]] inline int duplicate_onto(const char* name, int file, int target,
                                                 const Replace& replace) {
  return use_file(name, file, [&](int /*file*/) {
    if (descriptors() == nullptr) return replace();
    // The C library writes to those unseen.
    if (target <= STDERR_FILENO && own_file(file) != nullptr) descriptors()->share_all();
    descriptors()->keep_open_for_sleepers(target);
    return note_duplicate(replace(), file);
  });
}

[[gnu::always_inline]] inline int control_file(int file, int command, void* argument) {
  // This is how one asks whether a descriptor is open.
  if (descriptors() == nullptr || command == F_GETFD || command == F_GETFL)
    return fcntl(file, command, argument);
  Snapshot::let_kernel_write();
  if ((command == F_SETLKW || command == F_OFD_SETLKW) &&
      !this_thread.simulator->steps.is_only_thread())
    this_thread.simulator->steps.give_up("waits for a lock on a file");
  return use_file("fcntl", file, [&](int /*file*/) {
    const int result = fcntl(file, command, argument);
    return command == F_DUPFD || command == F_DUPFD_CLOEXEC ? note_duplicate(result, file) : result;
  });
}

}  // namespace

extern "C" {

int jostle_pipe(int* ends) { return make_pipe(ends, 0); }
int jostle_pipe2(int* ends, int flags) { return make_pipe(ends, flags); }

int jostle_eventfd(unsigned count, int flags) {
  Descriptors* own = descriptors();
  const int file = eventfd(count, flags);
  if (own != nullptr && file >= 0) own->add(file, OpenFile::Kind::counter);
  return file;
}

int jostle_close(int file) {
  return descriptors() == nullptr ? close(file) : close_file(file, JOSTLE_CALLER);
}

int jostle_dup(int file) {
  return use_file("dup", file, [&](int /*file*/) { return note_duplicate(dup(file), file); });
}

int jostle_dup2(int file, int target) {
  return duplicate_onto("dup2", file, target, [&] { return dup2(file, target); });
}

int jostle_dup3(int file, int target, int flags) {
  return duplicate_onto("dup3", file, target, [&] { return dup3(file, target, flags); });
}

// An argument that was not given is not looked at.
int jostle_fcntl(int file, int command, void* argument) {
  return control_file(file, command, argument);
}
int jostle_fcntl64(int file, int command, void* argument) {
  return control_file(file, command, argument);
}

int jostle_ioctl(int file, unsigned long request, void* argument) {
  if (request == FIONBIO) report_read(argument, sizeof(int));
  const int result =
      use_file("ioctl", file, [&](int /*file*/) { return ioctl(file, request, argument); });
  return with_write(result, request == FIONREAD ? argument : nullptr, sizeof(int));
}

/// The C library reads, writes and closes it unseen from now on.
std::FILE* jostle_fdopen(int file, const char* mode) {
  if (own_file(file) != nullptr && !this_thread.simulator->steps.is_only_thread())
    this_thread.simulator->steps.give_up("makes a stream of C from a pipe or a socket of its own");
  if (own_file(file) != nullptr) descriptors()->share_all();
  return fdopen(file, mode);
}
}

}  // namespace jostle
