// Pipes, eventfds, timers and waiting for them. cmake/redirects.txt sends the instrumented copy
// here.
#include <fcntl.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/select.h>
#include <unistd.h>

#include <sys/timerfd.h>
#include <array>
#include <climits>
#include <vector>

#include "intercept/cancellation.hpp"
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

template <class Attempt>
[[gnu::always_inline]] inline void wait_for_files(VirtualTime deadline, const Attempt& attempt) {
  JOSTLE_CANCELLATION_POINT(
      this_thread.simulator->descriptors.use(deadline, JOSTLE_CALLER, attempt) ? 0 : EINTR);
}

/// What a process's only thread waits for can come only from outside.
bool waits_really(bool is_for_foreign_file, const char* what) {
  Steps& steps = this_thread.simulator->steps;
  if (is_for_foreign_file && !steps.is_only_thread()) steps.give_up(what);
  return is_for_foreign_file;
}

itimerspec setting_of(const Descriptors::Timer& timer) {
  const VirtualTime now = this_thread.simulator->steps.scheduler.time();
  return {timespec_of(timer.interval),
          timespec_of(timer.next == no_timeout ? 0 : timer.next - now)};
}

[[gnu::always_inline]] inline ssize_t read_file(int file, void* to, std::size_t bytes) {
  if (descriptors() == nullptr) return read(file, to, bytes);
  Steps& steps = this_thread.simulator->steps;
  const bool is_foreign = !is_own_file(file);
  if (is_foreign && steps.is_only_thread()) return read(file, to, bytes);
  if (is_foreign && !is_ready(file, POLLIN))
    steps.give_up("blocks in read, on a file that it did not make");
  if (is_foreign) this_thread.simulator->files.receive();
  // The kernel cannot write to a page that a snapshot protects. A pipe holds no more than this.
  std::vector<char> buffer(is_foreign ? bytes : std::min<std::size_t>(bytes, 1 << 20));
  ssize_t count = 0;
  wait_for_files(no_timeout, [&] {
    if (!is_ready(file, POLLIN)) return false;
    count = read(file, buffer.data(), buffer.size());
    return true;
  });
  if (count > 0) report_write(to, static_cast<std::size_t>(count));
  if (count > 0) std::copy_n(buffer.begin(), count, static_cast<char*>(to));
  return count;
}

[[gnu::always_inline]] inline ssize_t write_file(int file, const void* from, std::size_t bytes) {
  if (descriptors() == nullptr) return write(file, from, bytes);
  report_read(from, bytes);
  if (!is_own_file(file)) {
    JOSTLE_CANCELLATION_POINT(0);
    if (file != STDOUT_FILENO && file != STDERR_FILENO) this_thread.simulator->files.send();
    return write(file, from, bytes);
  }
  // A pipe that is ready has room for this much.
  std::size_t written = 0;
  for (ssize_t count = 1; written < bytes && count > 0;) {
    wait_for_files(no_timeout, [&] {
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
  if (waits_really(milliseconds != 0 && std::ranges::any_of(asked, is_foreign),
                   "blocks in poll, on a file that it did not make"))
    return poll(files, count, milliseconds);
  int ready = 0;
  wait_for_files(deadline_in(milliseconds),
                 [&] { return (ready = poll(asked.data(), count, 0)) != 0; });
  report_write(files, count * sizeof *files);
  std::ranges::copy(asked, files);
  return ready;
}

int jostle_epoll_ctl(int set, int change, int file, epoll_event* event) {
  if (!is_own_file(set)) return epoll_ctl(set, change, file, event);
  int status = 0;
  use_files(no_timeout, [&] { return status = epoll_ctl(set, change, file, event), true; });
  // Those that wait for the set look again, and find that they cannot.
  if (status == 0 && change == EPOLL_CTL_ADD && !descriptors()->has(file))
    descriptors()->note_foreign_member(set);
  return status;
}

int jostle_timerfd_create(int clock, int flags) {
  Descriptors* own = descriptors();
  const int real = timerfd_create(clock, flags);
  if (own == nullptr || real < 0) return real;
  close(real);
  static_assert(int{TFD_CLOEXEC} == int{EFD_CLOEXEC} && int{TFD_NONBLOCK} == int{EFD_NONBLOCK});
  const int file = eventfd(0, flags);
  if (file >= 0) own->add_timer(file);
  return file;
}

int jostle_timerfd_settime(int file, int flags, const itimerspec* given, itimerspec* old) {
  if (descriptors() == nullptr || descriptors()->timer_of(file) == nullptr)
    return timerfd_settime(file, flags, given, old);
  const auto [interval, value] = *given;
  if (!is_valid_time(&interval) || !is_valid_time(&value) || interval.tv_sec < 0 ||
      value.tv_sec < 0)
    return fail_with(EINVAL);
  int status = 0;
  use_files(no_timeout, [&] {
    Descriptors::Timer* timer = descriptors()->timer_of(file);
    if (timer == nullptr) return status = fail_with(EBADF), true;
    if (old != nullptr) *old = setting_of(*timer);
    pollfd asked{file, POLLIN, 0};
    if (eventfd_t expirations = 0; poll(&asked, 1, 0) > 0) eventfd_read(file, &expirations);
    const VirtualTime from =
        (flags & TFD_TIMER_ABSTIME) != 0 ? 0 : this_thread.simulator->steps.scheduler.time();
    const VirtualTime next = virtual_time_of(&value);
    timer->next = next == 1 || next == no_timeout ? no_timeout : from + next - 1;
    timer->interval = virtual_time_of(&interval) == no_timeout ? 0 : virtual_time_of(&interval) - 1;
    return true;
  });
  return status;
}

int jostle_timerfd_gettime(int file, itimerspec* setting) {
  if (descriptors() == nullptr || descriptors()->timer_of(file) == nullptr)
    return timerfd_gettime(file, setting);
  int status = 0;
  use_files(no_timeout, [&] {
    const Descriptors::Timer* timer = descriptors()->timer_of(file);
    timer == nullptr ? void(status = fail_with(EBADF)) : void(*setting = setting_of(*timer));
    return true;
  });
  return status;
}

int jostle_epoll_wait(int file, epoll_event* events, int most, int milliseconds) {
  if (descriptors() == nullptr || most <= 0) return epoll_wait(file, events, most, milliseconds);
  const bool is_mixed = !is_own_file(file) || descriptors()->has_foreign_member(file);
  const char* what = "blocks in epoll_wait, on a file that it did not make";
  if (waits_really(milliseconds != 0 && is_mixed, what))
    return epoll_wait(file, events, most, milliseconds);
  std::vector<epoll_event> found(static_cast<std::size_t>(most));
  int ready = 0;
  wait_for_files(deadline_in(milliseconds), [&] {
    waits_really(milliseconds != 0 && descriptors()->has_foreign_member(file), what);
    return (ready = epoll_wait(file, found.data(), most, 0)) != 0;
  });
  if (ready > 0) report_write(events, static_cast<std::size_t>(ready) * sizeof *events);
  if (ready > 0) std::copy_n(found.begin(), ready, events);
  return ready;
}

/// With no descriptors it is a way to sleep.
int jostle_select(int count, fd_set* readable, fd_set* writable, fd_set* failed, timeval* wait) {
  const bool is_invalid = count < 0 || (wait != nullptr && (wait->tv_sec < 0 || wait->tv_usec < 0));
  if (descriptors() == nullptr || is_invalid)
    return select(count, readable, writable, failed, wait);
  if (waits_really(count > 0 || wait == nullptr, "blocks in select"))
    return select(count, readable, writable, failed, wait);
  const timespec duration{wait->tv_sec + wait->tv_usec / 1'000'000,
                          wait->tv_usec % 1'000'000 * 1000};
  *wait = {};
  return nanosleep(&duration, nullptr);
}
}

}  // namespace jostle
