#include "engines/threads/endless_waits.hpp"

#include <fmt/format.h>
#include <linux/futex.h>
#include <poll.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <filesystem>
#include <fstream>

#include "engines/common/socket_address.hpp"
#include "engines/common/thread_state.hpp"
#include "support/descriptor.hpp"

namespace jostle {
namespace {

struct BlockingCall {
  enum class Awaits : std::uint8_t { futex, others, signals, file, polled, selected };

  long number;
  std::string_view name;
  Awaits awaits;
  /// The argument that is its timeout: a pointer, or else milliseconds.
  std::optional<std::size_t> timeout = {};
  bool has_milliseconds = false;
};

std::vector<BlockingCall> blocking_calls() {
  using enum BlockingCall::Awaits;
  return {
    {SYS_futex, "futex", futex, 3}, {SYS_wait4, "wait4", others}, {SYS_waitid, "waitid", others},
        {SYS_rt_sigsuspend, "sigsuspend", others}, {SYS_rt_sigtimedwait, "sigwait", signals, 2},
        {SYS_read, "read", file}, {SYS_readv, "readv", file}, {SYS_write, "write", file},
        {SYS_writev, "writev", file}, {SYS_recvfrom, "recvfrom", file},
        {SYS_recvmsg, "recvmsg", file}, {SYS_sendto, "sendto", file},
        {SYS_sendmsg, "sendmsg", file}, {SYS_accept, "accept", file},
        {SYS_accept4, "accept4", file}, {SYS_epoll_pwait, "epoll_pwait", file, 3, true},
        {SYS_epoll_pwait2, "epoll_pwait2", file, 3}, {SYS_ppoll, "ppoll", polled, 2},
        {SYS_pselect6, "select", selected, 4},
#if defined(__x86_64__)
        {SYS_pause, "pause", others}, {SYS_epoll_wait, "epoll_wait", file, 3, true},
        {SYS_poll, "poll", polled, 2, true}, {SYS_select, "select", selected, 4},
#endif
  };
}

/// By the names that /proc gives them, such as "pipe:[7]".
std::vector<std::pair<int, std::string>> files_of(pid_t process) {
  std::vector<std::pair<int, std::string>> files;
  std::error_code gone;
  for (std::filesystem::directory_iterator entry(fmt::format("/proc/{}/fd", process), gone), end;
       !gone && entry != end; entry.increment(gone)) {
    std::error_code closed;
    files.emplace_back(std::stoi(entry->path().filename()),
                       std::filesystem::read_symlink(entry->path(), closed));
  }
  return files;
}

Descriptor copy_of(pid_t process, int file) {
  const Descriptor handle(static_cast<int>(syscall(SYS_pidfd_open, process, 0)));
  return Descriptor(static_cast<int>(syscall(SYS_pidfd_getfd, handle.get(), file, 0)));
}

template <class Value>
Value option_of(const Descriptor& socket, int option) {
  Value value{};
  socklen_t bytes = sizeof value;
  getsockopt(socket.get(), SOL_SOCKET, option, &value, &bytes);
  return value;
}

/// Judges the wait of one thread.
class WaitJudge {
 public:
  using Arguments = std::array<std::uint64_t, 6>;

  WaitJudge(std::span<const pid_t> processes, pid_t process)
      : processes_(processes), process_(process) {}

  bool is_on_tcp = false;

  bool is_endless(const BlockingCall& call, const Arguments& arguments) {
    if (call.timeout && (call.has_milliseconds ? static_cast<int>(arguments.at(*call.timeout)) >= 0
                                               : arguments.at(*call.timeout) != 0))
      return false;
    switch (call.awaits) {
      case BlockingCall::Awaits::futex: {
        const int command = static_cast<int>(arguments[1]) & FUTEX_CMD_MASK;
        return command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET || command == FUTEX_LOCK_PI;
      }
      case BlockingCall::Awaits::signals: {
        std::uint64_t wanted = 0;
        return read_memory(arguments[0], std::span(&wanted, 1)) &&
               (wanted >> (SIGALRM - 1) & 1) == 0;
      }
      case BlockingCall::Awaits::file: return is_inside(static_cast<int>(arguments[0]));
      case BlockingCall::Awaits::polled: {
        std::vector<pollfd> files(static_cast<unsigned>(arguments[1]));
        return read_memory(arguments[0], std::span(files)) &&
               std::ranges::all_of(
                   files, [&](const pollfd& file) { return file.fd < 0 || is_inside(file.fd); });
      }
      case BlockingCall::Awaits::selected:
        return std::all_of(&arguments[1], &arguments[4], [&](std::uint64_t set) {
          return set == 0 || are_inside(set, static_cast<unsigned>(arguments[0]));
        });
      default: return true;
    }
  }

 private:
  template <class Item>
  bool read_memory(std::uint64_t address, std::span<Item> items) const {
    const iovec here{items.data(), items.size_bytes()};
    const iovec there{reinterpret_cast<void*>(address), items.size_bytes()};
    return process_vm_readv(process_, &here, 1, &there, 1, 0) == static_cast<ssize_t>(here.iov_len);
  }

  bool are_inside(std::uint64_t set, unsigned count) {
    std::vector<unsigned char> bits((count + 7) / 8);
    bool are_all = read_memory(set, std::span(bits));
    for (unsigned file = 0; are_all && file < count; ++file)
      are_all = (bits[file / 8] >> file % 8 & 1) == 0 || is_inside(static_cast<int>(file));
    return are_all;
  }

  /// Whether only these processes can make it ready.
  bool is_inside(int file) {
    std::error_code closed;
    const std::string name =
        std::filesystem::read_symlink(fmt::format("/proc/{}/fd/{}", process_, file), closed);
    if (name.starts_with("anon_inode:")) return is_inside_by_details(file, name);
    const auto is_inherited = [&](const auto& own) { return own.second == name; };
    if (std::ranges::any_of(files_of(getpid()), is_inherited)) return false;
    return name.starts_with("pipe:") ||
           (name.starts_with("socket:") && is_inside(copy_of(process_, file)));
  }

  bool is_inside_by_details(int file, const std::string& name) {
    std::ifstream details(fmt::format("/proc/{}/fdinfo/{}", process_, file));
    bool is_all = name.ends_with("[eventfd]") || name.ends_with("[eventpoll]") ||
                  name.ends_with("[timerfd]") || name.ends_with("[signalfd]");
    for (std::string line; is_all && std::getline(details, line);) {
      if (line.starts_with("tfd:")) is_all = is_inside(std::stoi(line.substr(4)));
      if (line.starts_with("it_value:")) is_all = line.ends_with("(0, 0)");
      if (line.starts_with("sigmask:"))
        is_all = (std::stoull(line.substr(8), nullptr, 16) >> (SIGALRM - 1) & 1) == 0;
    }
    return is_all;
  }

  bool is_inside(const Descriptor& socket) {
    const SocketAddress own = SocketAddress::of(socket.get());
    const SocketAddress peer = SocketAddress::of_peer(socket.get());
    for (const int limit : {SO_RCVTIMEO, SO_SNDTIMEO}) {
      if (const auto time = option_of<timeval>(socket, limit);
          time.tv_sec != 0 || time.tv_usec != 0)
        return false;
    }
    if (own.family() == AF_UNIX) {
      const pid_t other = option_of<ucred>(socket, SO_PEERCRED).pid;
      // Any process may come to one that has a name and no peer.
      return peer.family() != AF_UNSPEC && std::ranges::count(processes_, other) > 0;
    }
    if (!own.is_loopback()) return false;
    const bool is_stream = option_of<int>(socket, SO_TYPE) == SOCK_STREAM;
    is_on_tcp |= is_stream;
    // No other process knows of a port that the kernel has picked.
    constexpr int first_picked = 32'768;
    if (peer.family() == AF_UNSPEC)
      return own.port() >= first_picked &&
             (!is_stream || option_of<int>(socket, SO_ACCEPTCONN) != 0);
    return std::ranges::any_of(processes_, [&](pid_t process) {
      return std::ranges::any_of(files_of(process), [&](const auto& file) {
        return SocketAddress::of(copy_of(process, file.first).get()).receives(peer);
      });
    });
  }

  std::span<const pid_t> processes_;
  pid_t process_;
};

struct ThreadStatus {
  char state = 'R';
  std::uint64_t switches = 0;
};

ThreadStatus status_of_thread(const std::string& folder) {
  ThreadStatus status;
  std::ifstream lines(folder + "/status");
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("State:")) status.state = line.at(line.find_first_not_of(" \t", 6));
    if (line.starts_with("voluntary_ctxt_switches:"))
      status.switches = std::stoull(line.substr(line.find(':') + 1));
  }
  return status;
}

}  // namespace

std::optional<std::vector<EndlessWait>> endless_waits(std::span<const pid_t> processes,
                                                      pid_t exempt) {
  const std::vector<BlockingCall> calls = blocking_calls();
  std::vector<EndlessWait> waits;
  for (const pid_t process : processes) {
    for (const pid_t thread : threads_of(process)) {
      const std::string folder = fmt::format("/proc/{}/task/{}", process, thread);
      const ThreadStatus status = status_of_thread(folder);
      if (thread == exempt || status.state == 'Z') continue;
      if (status.state != 'S' || may_await_a_timer(process)) return std::nullopt;
      std::ifstream fields(folder + "/syscall");
      long number = -1;
      WaitJudge::Arguments arguments{};
      fields >> number >> std::hex;
      for (std::uint64_t& argument : arguments) fields >> argument;
      const auto call = std::ranges::find(calls, number, &BlockingCall::number);
      WaitJudge judge(processes, process);
      if (!fields || call == calls.end() || !judge.is_endless(*call, arguments))
        return std::nullopt;
      waits.push_back({process, thread, call->name, status.switches, judge.is_on_tcp});
    }
  }
  return waits.empty() ? std::nullopt : std::optional(waits);
}

}  // namespace jostle
