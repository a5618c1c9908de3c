// The families of poll, select and epoll. cmake/redirects.txt sends the instrumented copy here.

#include <poll.h>
#include <sys/epoll.h>
#include <sys/select.h>

#include <algorithm>
#include <array>
#include <span>

#include <sys/syscall.h>
#include <unistd.h>
#include "intercept/descriptor_calls.hpp"

namespace jostle {
namespace {

/// The arguments that all these functions have in some form.
struct PollLimits {
  /// Nothing is for ever.
  std::optional<timespec> time;
  const sigset_t* mask = nullptr;

  static PollLimits of(int milliseconds, const sigset_t* mask = nullptr) {
    if (milliseconds < 0) return {{}, mask};
    return {timespec{milliseconds / 1000, milliseconds % 1000 * 1'000'000L}, mask};
  }
  static PollLimits of(const timespec* time, const sigset_t* mask) {
    return {time == nullptr ? std::nullopt : std::optional(*time), mask};
  }
};

/// `look` gives how many files are ready now, and so does this.
template <class Look>
[[gnu::always_inline]] inline int await_files(const char* name, int set,
                                              std::span<const pollfd> files,
                                              const PollLimits& limits, const Look& look) {
  if (limits.time && (!is_valid_time(&*limits.time) || limits.time->tv_sec < 0))
    return fail_with(EINVAL);
  Simulator& simulator = *this_thread.simulator;
  const VirtualTime length = virtual_time_of(limits.time ? &*limits.time : nullptr);
  const VirtualTime deadline = length == 1            ? try_once
                               : length == no_timeout ? no_timeout
                                                      : simulator.steps.scheduler.time() + length;
  const Descriptors::Call call{name, JOSTLE_CALLER, set};
  const int earlier_error = errno;
  // The mask changes within the step, so that no signal comes between that and the sleep.
  std::optional<Signals::Set> usual_mask;
  const long ready = as_cancellation_point([&] {
    return simulator.descriptors.await(call, files, deadline, [&](int file) {
      const int count = look(file);
      if (count == 0 && limits.mask != nullptr && !usual_mask && deadline != try_once)
        usual_mask = simulator.signals.exchange_mask(Signals::bits_of(*limits.mask));
      return count == 0 ? fail_with(EAGAIN) : count;
    });
  });
  const int error = ready < 0 && errno != EAGAIN ? errno : 0;
  if (usual_mask) simulator.signals.set_mask(*usual_mask);
  prepare_for_library();
  errno = error == 0 ? earlier_error : error;
  return error == 0 ? static_cast<int>(std::max(ready, 0L)) : -1;
}

int poll_now(std::span<pollfd> files) {
  const int ready = poll(files.data(), files.size(), 0);
  for (const pollfd& file : files) {
    if (ready > 0 && file.revents != 0) descriptors()->note_ready(file.fd);
  }
  return ready;
}

[[gnu::always_inline]] inline int poll_files(const char* name, std::span<pollfd> files,
                                             const PollLimits& limits) {
  report_write(files.data(), files.size_bytes());
  return await_files(name, -1, files, limits, [&](int /*set*/) { return poll_now(files); });
}

/// Readable, writable and exceptional. Any may be null.
using FileSets = std::array<fd_set*, 3>;

[[gnu::always_inline]] inline int select_files(const char* name, int count, const FileSets& sets,
                                               const PollLimits& limits) {
  if (count < 0) return fail_with(EINVAL);
  if (count > FD_SETSIZE) count = FD_SETSIZE;
  constexpr std::array<short, 3> asked{POLLIN, POLLOUT, POLLPRI};
  constexpr std::array<short, 3> answers{POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI};
  std::array<pollfd, FD_SETSIZE> room;
  std::size_t used = 0;
  for (const fd_set* set : sets) {
    if (set != nullptr) report_write(set, static_cast<std::size_t>(count + 7) / 8);
  }
  for (int file = 0; file < count; ++file) {
    int events = 0;
    for (std::size_t i = 0; i < sets.size(); ++i)
      events |= sets[i] != nullptr && FD_ISSET(file, sets[i]) ? asked[i] : 0;
    if (events != 0) room[used++] = {file, static_cast<short>(events), 0};
  }
  const std::span files(room.data(), used);
  const auto is_ready = [&](const pollfd& file, std::size_t i) {
    return (file.events & asked[i]) != 0 && (file.revents & answers[i]) != 0;
  };
  const int ready = await_files(name, -1, files, limits, [&](int /*set*/) {
    int found = std::min(poll_now(files), 0);
    for (const pollfd& file : files) {
      if ((file.revents & POLLNVAL) != 0) return fail_with(EBADF);
      for (std::size_t i = 0; i < sets.size(); ++i) found += is_ready(file, i) ? 1 : 0;
    }
    return found;
  });
  for (const pollfd& file : files) {
    for (std::size_t i = 0; ready >= 0 && i < sets.size(); ++i) {
      if (sets[i] != nullptr && !is_ready(file, i)) FD_CLR(file.fd, sets[i]);
    }
  }
  return ready;
}

[[gnu::always_inline]] inline int await_events(const char* name, int set, epoll_event* events,
                                               int most, const PollLimits& limits) {
  const pollfd awaited{set, POLLIN, 0};
  const int ready = await_files(name, set, {&awaited, 1}, limits, [&](int file) {
    const int count = epoll_wait(file, events, most, 0);
    const OpenFile* open = own_file(file);
    if (count <= 0 || open == nullptr) return count;
    for (const epoll_event& event : std::span(events, static_cast<std::size_t>(count)))
      descriptors()->note_ready_member(*open, event.data.u64);
    // It may have used up an edge.
    this_thread.simulator->steps.scheduler.spins().note_hidden_change();
    return count;
  });
  return with_write(ready, events, static_cast<std::size_t>(ready) * sizeof *events);
}

int add_set(int made) {
  if (made >= 0 && descriptors() != nullptr) descriptors()->add(made, OpenFile::Kind::epoll);
  return made;
}

}  // namespace

extern "C" {

int jostle_poll(pollfd* files, nfds_t count, int milliseconds) {
  if (descriptors() == nullptr) return poll(files, count, milliseconds);
  return poll_files("poll", {files, count}, PollLimits::of(milliseconds));
}

int jostle_ppoll(pollfd* files, nfds_t count, const timespec* time, const sigset_t* mask) {
  if (descriptors() == nullptr) return ppoll(files, count, time, mask);
  return poll_files("ppoll", {files, count}, PollLimits::of(time, mask));
}

int jostle_select(int count, fd_set* readable, fd_set* writable, fd_set* failed, timeval* time) {
  if (descriptors() == nullptr || (time != nullptr && (time->tv_sec < 0 || time->tv_usec < 0)))
    return select(count, readable, writable, failed, time);
  if (time == nullptr) return select_files("select", count, {readable, writable, failed}, {});
  const Scheduler& scheduler = this_thread.simulator->steps.scheduler;
  const timespec length{time->tv_sec + time->tv_usec / 1'000'000, time->tv_usec % 1'000'000 * 1000};
  const VirtualTime began = scheduler.time();
  const int ready = select_files("select", count, {readable, writable, failed}, {length});
  if (const VirtualTime whole = virtual_time_of(&length); whole != no_timeout) {
    const timespec left = timespec_of(whole - std::min(whole, scheduler.time() - began));
    *time = {left.tv_sec, left.tv_nsec / 1000};
  }
  return ready;
}

int jostle_pselect(int count, fd_set* readable, fd_set* writable, fd_set* failed,
                   const timespec* time, const sigset_t* mask) {
  if (descriptors() == nullptr) return pselect(count, readable, writable, failed, time, mask);
  return select_files("pselect", count, {readable, writable, failed}, PollLimits::of(time, mask));
}

int jostle_epoll_create(int size) { return prepare_for_library(), add_set(epoll_create(size)); }
int jostle_epoll_create1(int flags) { return prepare_for_library(), add_set(epoll_create1(flags)); }

int jostle_epoll_ctl(int set, int change, int file, epoll_event* event) {
  if (change != EPOLL_CTL_DEL && event != nullptr) report_read(event, sizeof *event);
  return use_file("epoll_ctl", set, [&](int /*set*/) {
    if (epoll_ctl(set, change, file, event) != 0) return -1;
    OpenFile* open = own_file(set);
    if (open == nullptr) return 0;
    std::erase_if(open->members,
                  [&](const OpenFile::Member& member) { return member.file == file; });
    if (change == EPOLL_CTL_DEL) return 0;
    open->members.push_back({file, event->data.u64, {}});
    if (own_file(file) != nullptr) open->members.back().own = descriptors()->table.share(file);
    // Those that wait for the set look again, and find that they cannot.
    if (descriptors()->table.depends_on_outside(file)) descriptors()->wake_all();
    return 0;
  });
}

int jostle_epoll_wait(int set, epoll_event* events, int most, int milliseconds) {
  if (descriptors() == nullptr) return epoll_wait(set, events, most, milliseconds);
  return await_events("epoll_wait", set, events, most, PollLimits::of(milliseconds));
}

int jostle_epoll_pwait(int set, epoll_event* events, int most, int milliseconds,
                       const sigset_t* mask) {
  if (descriptors() == nullptr) return epoll_pwait(set, events, most, milliseconds, mask);
  return await_events("epoll_pwait", set, events, most, PollLimits::of(milliseconds, mask));
}

int jostle_epoll_pwait2(int set, epoll_event* events, int most, const timespec* time,
                        const sigset_t* mask) {
  // glibc has it only from 2.35.
  if (descriptors() == nullptr)
    return static_cast<int>(syscall(SYS_epoll_pwait2, set, events, most, time, mask, NSIG / 8));
  return await_events("epoll_pwait2", set, events, most, PollLimits::of(time, mask));
}
}

}  // namespace jostle
