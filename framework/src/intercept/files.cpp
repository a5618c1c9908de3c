// Pipes, eventfds and waiting for them. cmake/redirects.txt sends the instrumented copy here.
#include <fcntl.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/select.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <vector>

#include "intercept/stand_in.hpp"

namespace jostle {
namespace {

/// Null off the fibers. A real function follows.
Descriptors* descriptors() {
  prepare_for_library();
  return this_thread.simulator == nullptr ? nullptr : &this_thread.simulator->descriptors;
}

bool is_own_file(int file) { return descriptors() != nullptr && descriptors()->has(file); }

template <class Open>
int open_file(const Open& open) {
  Descriptors* own = descriptors();
  const int file = open();
  if (own != nullptr && file >= 0) own->add(file);
  return file;
}

bool is_ready(int file, short events) {
  pollfd asked{file, events, 0};
  return poll(&asked, 1, 0) != 0 || (fcntl(file, F_GETFL) & O_NONBLOCK) != 0;
}

VirtualTime deadline_in(int milliseconds) {
  if (milliseconds <= 0) return milliseconds == 0 ? try_once : no_timeout;
  return this_thread.simulator->steps.scheduler.time() +
         static_cast<VirtualTime>(milliseconds) * 1'000'000;
}

template <class Attempt>
[[gnu::always_inline]] inline void use_files(VirtualTime deadline, const Attempt& attempt) {
  this_thread.simulator->descriptors.use(deadline, JOSTLE_CALLER, attempt);
}

[[gnu::always_inline]] inline ssize_t read_file(int file, void* to, std::size_t bytes) {
  if (descriptors() == nullptr) return read(file, to, bytes);
  if (!is_own_file(file) && !is_ready(file, POLLIN))
    this_thread.simulator->steps.give_up("blocks in read, on a file that it did not make");
  // The kernel cannot write to a page that a snapshot protects.
  std::vector<char> buffer(std::min<std::size_t>(bytes, 1 << 16));
  ssize_t count = 0;
  use_files(no_timeout, [&] {
    if (!is_ready(file, POLLIN)) return false;
    count = read(file, buffer.data(), buffer.size());
    return true;
  });
  if (count > 0) report_write(to, static_cast<std::size_t>(count));
  if (count > 0) std::copy_n(buffer.begin(), count, static_cast<char*>(to));
  return count;
}

[[gnu::always_inline]] inline ssize_t write_file(int file, const void* from, std::size_t bytes) {
  if (!is_own_file(file)) return write(file, from, bytes);
  report_read(from, bytes);
  // A pipe that is ready has room for this much.
  std::size_t written = 0;
  for (ssize_t count = 1; written < bytes && count > 0;) {
    use_files(no_timeout, [&] {
      if (!is_ready(file, POLLOUT)) return false;
      count = write(file, static_cast<const char*>(from) + written,
                    std::min<std::size_t>(bytes - written, PIPE_BUF));
      return true;
    });
    if (count < 0 && written == 0) return count;
    written += static_cast<std::size_t>(std::max<ssize_t>(count, 0));
  }
  return static_cast<ssize_t>(written);
}

int make_pipe(int* ends, int flags) {
  Descriptors* own = descriptors();
  std::array<int, 2> made{};
  if (pipe2(made.data(), flags) != 0) return -1;
  std::ranges::copy(made, ends);
  if (own != nullptr) own->add(made[0]), own->add(made[1]);
  return 0;
}

}  // namespace

extern "C" {
int jostle_pipe(int* ends) { return make_pipe(ends, 0); }
int jostle_pipe2(int* ends, int flags) { return make_pipe(ends, flags); }
int jostle_eventfd(unsigned count, int flags) {
  return open_file([&] { return eventfd(count, flags); });
}
int jostle_epoll_create(int size) {
  return open_file([&] { return epoll_create(size); });
}
int jostle_epoll_create1(int flags) {
  return open_file([&] { return epoll_create1(flags); });
}

ssize_t jostle_read(int file, void* to, std::size_t bytes) { return read_file(file, to, bytes); }
ssize_t jostle_write(int file, const void* from, std::size_t bytes) {
  return write_file(file, from, bytes);
}
int jostle_eventfd_read(int file, eventfd_t* count) {
  return read_file(file, count, sizeof *count) < 0 ? -1 : 0;
}
int jostle_eventfd_write(int file, eventfd_t count) {
  return write_file(file, &count, sizeof count) < 0 ? -1 : 0;
}

int jostle_close(int file) {
  if (!is_own_file(file)) return close(file);
  int status = 0;
  use_files(no_timeout, [&] { return status = close(file), true; });
  descriptors()->remove(file);
  return status;
}

int jostle_poll(pollfd* files, nfds_t count, int milliseconds) {
  if (descriptors() == nullptr) return poll(files, count, milliseconds);
  std::vector<pollfd> asked(files, files + count);
  const auto is_foreign = [](const pollfd& file) { return file.fd >= 0 && !is_own_file(file.fd); };
  if (milliseconds != 0 && std::ranges::any_of(asked, is_foreign))
    this_thread.simulator->steps.give_up("blocks in poll, on a file that it did not make");
  int ready = 0;
  use_files(deadline_in(milliseconds), [&] { return (ready = poll(asked.data(), count, 0)) != 0; });
  report_write(files, count * sizeof *files);
  std::ranges::copy(asked, files);
  return ready;
}

int jostle_epoll_wait(int file, epoll_event* events, int most, int milliseconds) {
  if (descriptors() == nullptr || most <= 0) return epoll_wait(file, events, most, milliseconds);
  std::vector<epoll_event> found(static_cast<std::size_t>(most));
  int ready = 0;
  use_files(deadline_in(milliseconds),
            [&] { return (ready = epoll_wait(file, found.data(), most, 0)) != 0; });
  if (ready > 0) report_write(events, static_cast<std::size_t>(ready) * sizeof *events);
  if (ready > 0) std::copy_n(found.begin(), ready, events);
  return ready;
}

/// With no descriptors it is a way to sleep.
int jostle_select(int count, fd_set* readable, fd_set* writable, fd_set* failed, timeval* wait) {
  const bool is_invalid = count < 0 || (wait != nullptr && (wait->tv_sec < 0 || wait->tv_usec < 0));
  if (descriptors() == nullptr || is_invalid)
    return select(count, readable, writable, failed, wait);
  if (count > 0 || wait == nullptr) this_thread.simulator->steps.give_up("blocks in select");
  const timespec duration{wait->tv_sec + wait->tv_usec / 1'000'000,
                          wait->tv_usec % 1'000'000 * 1000};
  *wait = {};
  return nanosleep(&duration, nullptr);
}
}

}  // namespace jostle
