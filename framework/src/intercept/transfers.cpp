// Reading and writing descriptors. cmake/redirects.txt sends the instrumented copy here.

#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <cstring>
#include <span>

#include "engines/common/real_functions.hpp"
#include "intercept/descriptor_calls.hpp"
#include "intercept/sockets.hpp"

namespace jostle {
namespace {

/// A call in the form of sendmsg or recvmsg.
struct Transfer {
  const char* name;
  int file;
  msghdr message;
  /// Nothing for a function that takes any descriptor.
  std::optional<int> flags = {};

  std::span<const iovec> parts() const {
    return {message.msg_iov, message.msg_iovlen <= IOV_MAX ? message.msg_iovlen : 0};
  }
  bool has(int flag) const { return (flags.value_or(0) & flag) != 0; }
};

msghdr message_of(const iovec* parts, std::size_t count, const void* address = nullptr,
                  socklen_t bytes = 0) {
  return {const_cast<void*>(address), bytes, const_cast<iovec*>(parts), count, nullptr, 0, 0};
}

/// What is left of the first part that is not done. It is empty if all are.
iovec rest_of(std::span<const iovec> parts, std::size_t done) {
  for (const iovec& part : parts) {
    if (done < part.iov_len) return {static_cast<char*>(part.iov_base) + done, part.iov_len - done};
    done -= part.iov_len;
  }
  return {};
}

signalfd_siginfo record_of(const siginfo_t& info) {
  signalfd_siginfo record{};
  record.ssi_signo = static_cast<std::uint32_t>(info.si_signo);
  record.ssi_code = info.si_code;
  if (info.si_code == SI_TIMER) {
    record.ssi_overrun = static_cast<std::uint32_t>(info.si_overrun);
  } else {
    record.ssi_pid = static_cast<std::uint32_t>(info.si_pid), record.ssi_uid = info.si_uid;
  }
  record.ssi_int = info.si_int;
  record.ssi_ptr = reinterpret_cast<std::uintptr_t>(info.si_ptr);
  return record;
}

long read_signals(const OpenFile& open, const iovec& part) {
  if (part.iov_len < sizeof(signalfd_siginfo)) return fail_with(EINVAL);
  Signals& signals = this_thread.simulator->signals;
  std::size_t done = 0;
  for (; done + sizeof(signalfd_siginfo) <= part.iov_len; done += sizeof(signalfd_siginfo)) {
    const std::optional<siginfo_t> info = signals.take(open.signals);
    if (!info) break;
    const signalfd_siginfo record = record_of(*info);
    std::memcpy(static_cast<char*>(part.iov_base) + done, &record, sizeof record);
  }
  return done == 0 ? fail_with(EAGAIN) : static_cast<long>(done);
}

long read_timer(int file, OpenFile& open, const iovec& part) {
  if (part.iov_len < sizeof(std::uint64_t)) return fail_with(EINVAL);
  const std::uint64_t count =
      open.timer.take_expirations(this_thread.simulator->steps.scheduler.time());
  if (count == 0) return fail_with(EAGAIN);
  descriptors()->set_readable(file, open, false);
  descriptors()->wake_all();
  std::memcpy(part.iov_base, &count, sizeof count);
  return sizeof count;
}

long receive_now(const Transfer& transfer, int file, msghdr& message) {
  OpenFile* open = own_file(file);
  if (open != nullptr && !transfer.flags) {
    if (open->kind == OpenFile::Kind::timer)
      return read_timer(file, *open, rest_of(transfer.parts(), 0));
    if (open->kind == OpenFile::Kind::signals)
      return read_signals(*open, rest_of(transfer.parts(), 0));
  }
  const long count = transfer.flags ? recvmsg(file, &message, *transfer.flags)
                     : message.msg_iovlen == 1
                         ? read(file, message.msg_iov->iov_base, message.msg_iov->iov_len)
                         : readv(file, message.msg_iov, static_cast<int>(message.msg_iovlen));
  if (count > 0) this_thread.simulator->loopback.settle_received(file);
  return count;
}

/// The real signal would come in the middle of the engine's step.
long write_without_signal(int file, const msghdr& message) {
  const sigset_t broken_pipe = Signals::set_of(Signals::bit_of(SIGPIPE));
  sigset_t mask;
  JOSTLE_REAL(pthread_sigmask)(SIG_BLOCK, &broken_pipe, &mask);
  const long count = writev(file, message.msg_iov, static_cast<int>(message.msg_iovlen));
  const int error = errno;
  if (const timespec at_once{}; count < 0 && error == EPIPE)
    sigtimedwait(&broken_pipe, nullptr, &at_once);
  JOSTLE_REAL(pthread_sigmask)(SIG_SETMASK, &mask, nullptr);
  errno = error;
  return count;
}

long send_now(const Transfer& transfer, int file, msghdr message) {
  const OpenFile* open = own_file(file);
  if (transfer.flags || (open != nullptr && open->kind == OpenFile::Kind::socket)) {
    Loopback& loopback = this_thread.simulator->loopback;
    SocketAddress address(static_cast<const sockaddr*>(message.msg_name), message.msg_namelen);
    if (message.msg_name != nullptr)
      address = loopback.destination(file, address),
      message.msg_name = const_cast<sockaddr*>(address.get());
    const long count =
        JOSTLE_REAL(sendmsg)(file, &message, transfer.flags.value_or(0) | MSG_NOSIGNAL);
    if (count > 0) loopback.settle_sent(file);
    // Whoever gets the descriptors in it is not known to have them.
    const cmsghdr* control = count < 0 ? nullptr : CMSG_FIRSTHDR(&message);
    if (control != nullptr && control->cmsg_level == SOL_SOCKET && control->cmsg_type == SCM_RIGHTS)
      descriptors()->share_all();
    return count;
  }
  if (open != nullptr &&
      (open->kind == OpenFile::Kind::timer || open->kind == OpenFile::Kind::signals))
    return fail_with(EINVAL);
  const bool may_be_broken = open == nullptr || (open->kind == OpenFile::Kind::pipe &&
                                                 descriptors()->table.peer_of(*open) < 0);
  return may_be_broken ? write_without_signal(file, message)
                       : writev(file, message.msg_iov, static_cast<int>(message.msg_iovlen));
}

/// A call that blocks goes on until all is done, if `is_whole`. `move` makes one real call.
template <class Move>
[[gnu::always_inline]] inline long move_parts(Transfer& transfer, short event, bool is_whole,
                                              const Move& move) {
  bool may_block = !transfer.has(MSG_DONTWAIT);
  const Descriptors::Call call{transfer.name, JOSTLE_CALLER, transfer.file};
  const auto move_some = [&](msghdr& message) {
    return descriptors()->transfer(call, event, may_block,
                                   [&](int file) { return move(transfer, file, message); });
  };
  enter_cancellation_point();
  long done = move_some(transfer.message);
  for (long more = done; more > 0 && may_block && is_whole; done += std::max(more, 0L)) {
    const iovec rest = rest_of(transfer.parts(), static_cast<std::size_t>(done));
    if (rest.iov_len == 0) break;
    msghdr message = message_of(&rest, 1);
    more = move_some(message);
  }
  leave_cancellation_point(done < 0 ? EINTR : 0);
  return done;
}

bool is_stream(int socket) {
  int type = 0;
  socklen_t bytes = sizeof type;
  return getsockopt(socket, SOL_SOCKET, SO_TYPE, &type, &bytes) == 0 && type == SOCK_STREAM;
}

[[gnu::always_inline]] inline long receive(Transfer& transfer) {
  const bool is_whole =
      transfer.has(MSG_WAITALL) && !transfer.has(MSG_PEEK) && is_stream(transfer.file);
  const socklen_t room = transfer.message.msg_namelen;
  const long count = move_parts(transfer, POLLIN, is_whole, receive_now);
  if (count < 0) return count;
  std::size_t left = static_cast<std::size_t>(count);
  for (const iovec& part : transfer.parts()) {
    report_write(part.iov_base, std::min(left, part.iov_len));
    left -= std::min(left, part.iov_len);
  }
  show_address(static_cast<sockaddr*>(transfer.message.msg_name),
               std::min(room, transfer.message.msg_namelen));
  return count;
}

[[gnu::always_inline]] inline long send_parts(Transfer transfer) {
  for (const iovec& part : transfer.parts()) report_read(part.iov_base, part.iov_len);
  // What goes to the terminal is no step.
  if (!transfer.flags && (transfer.file == STDOUT_FILENO || transfer.file == STDERR_FILENO) &&
      own_file(transfer.file) == nullptr) {
    JOSTLE_CANCELLATION_POINT(0);
    return writev(transfer.file, transfer.message.msg_iov,
                  static_cast<int>(transfer.message.msg_iovlen));
  }
  const long count = move_parts(transfer, POLLOUT, true, send_now);
  if (count >= 0 || errno != EPIPE || transfer.has(MSG_NOSIGNAL)) return count;
  siginfo_t info{};
  info.si_signo = SIGPIPE;
  Simulator& simulator = *this_thread.simulator;
  simulator.signals.await_turn(JOSTLE_CALLER);
  simulator.signals.send(simulator.steps.thread(), info, JOSTLE_CALLER);
  return as_errno(EPIPE);
}

[[gnu::always_inline]] inline long read_bytes(const char* name, int file, void* to,
                                              std::size_t bytes, std::optional<int> flags = {}) {
  const iovec part{to, bytes};
  Transfer transfer{name, file, message_of(&part, 1), flags};
  return receive(transfer);
}

[[gnu::always_inline]] inline long write_bytes(const char* name, int file, const void* from,
                                               std::size_t bytes, std::optional<int> flags = {}) {
  const iovec part{const_cast<void*>(from), bytes};
  return send_parts({name, file, message_of(&part, 1), flags});
}

[[gnu::always_inline]] inline long receive_message(const char* name, int file, msghdr* message,
                                                   int flags) {
  Transfer transfer{name, file, *message, flags};
  const long count = with_write(receive(transfer), message, sizeof *message);
  if (count >= 0) *message = transfer.message;
  return count;
}

/// The most that the kernel takes in one call of sendmmsg or recvmmsg.
constexpr unsigned most_messages = IOV_MAX;

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

ssize_t jostle_read(int file, void* to, std::size_t bytes) {
  return descriptors() == nullptr ? read(file, to, bytes) : read_bytes("read", file, to, bytes);
}

ssize_t jostle_write(int file, const void* from, std::size_t bytes) {
  return descriptors() == nullptr ? write(file, from, bytes)
                                  : write_bytes("write", file, from, bytes);
}

int jostle_eventfd_read(int file, eventfd_t* count) {
  if (descriptors() == nullptr) return eventfd_read(file, count);
  return read_bytes("eventfd_read", file, count, sizeof *count) == sizeof *count ? 0 : -1;
}

int jostle_eventfd_write(int file, eventfd_t count) {
  if (descriptors() == nullptr) return eventfd_write(file, count);
  return write_bytes("eventfd_write", file, &count, sizeof count) == sizeof count ? 0 : -1;
}

ssize_t jostle_readv(int file, const iovec* parts, int count) {
  if (descriptors() == nullptr || count < 0) return readv(file, parts, count);
  Transfer transfer{"readv", file, message_of(parts, static_cast<std::size_t>(count))};
  return receive(transfer);
}

ssize_t jostle_writev(int file, const iovec* parts, int count) {
  if (descriptors() == nullptr || count < 0 || count > IOV_MAX) return writev(file, parts, count);
  return send_parts({"writev", file, message_of(parts, static_cast<std::size_t>(count))});
}

ssize_t jostle_recv(int file, void* to, std::size_t bytes, int flags) {
  return descriptors() == nullptr ? recv(file, to, bytes, flags)
                                  : read_bytes("recv", file, to, bytes, flags);
}

ssize_t jostle_send(int file, const void* from, std::size_t bytes, int flags) {
  return descriptors() == nullptr ? send(file, from, bytes, flags)
                                  : write_bytes("send", file, from, bytes, flags);
}

ssize_t jostle_recvfrom(int file, void* to, std::size_t bytes, int flags, sockaddr* address,
                        socklen_t* room) {
  if (descriptors() == nullptr || (address != nullptr && room == nullptr))
    return recvfrom(file, to, bytes, flags, address, room);
  const iovec part{to, bytes};
  Transfer transfer{"recvfrom", file, message_of(&part, 1, address, address == nullptr ? 0 : *room),
                    flags};
  const long count = receive(transfer);
  if (count >= 0 && address != nullptr) *room = transfer.message.msg_namelen;
  return count;
}

ssize_t jostle_recvmsg(int file, msghdr* message, int flags) {
  return descriptors() == nullptr ? recvmsg(file, message, flags)
                                  : receive_message("recvmsg", file, message, flags);
}

int jostle_recvmmsg(int file, mmsghdr* messages, unsigned count, int flags, timespec* limit) {
  if (descriptors() == nullptr) return recvmmsg(file, messages, count, flags, limit);
  if (limit != nullptr) this_thread.simulator->steps.give_up("calls recvmmsg with a time limit");
  int done = 0;
  for (mmsghdr& each : std::span(messages, std::min(count, most_messages))) {
    const int more = done > 0 && (flags & MSG_WAITFORONE) != 0 ? MSG_DONTWAIT : 0;
    const long bytes =
        receive_message("recvmmsg", file, &each.msg_hdr, (flags & ~MSG_WAITFORONE) | more);
    if (bytes < 0) return done > 0 ? done : -1;
    each.msg_len = static_cast<unsigned>(bytes), ++done;
  }
  return done;
}

// These name a destination, which real threads must hear of too. A subject may have its own.

[[gnu::weak]] ssize_t sendto(int file, const void* from, std::size_t bytes, int flags,
                             const sockaddr* address, socklen_t length) {
  if (descriptors() == nullptr)
    return note_destination(file, address, length),
           JOSTLE_REAL(sendto)(file, from, bytes, flags, address, length);
  const iovec part{const_cast<void*>(from), bytes};
  return send_parts({"sendto", file, message_of(&part, 1, address, length), flags});
}

[[gnu::weak]] ssize_t sendmsg(int file, const msghdr* message, int flags) {
  if (descriptors() != nullptr) return send_parts({"sendmsg", file, *message, flags});
  note_destination(file, static_cast<const sockaddr*>(message->msg_name), message->msg_namelen);
  return JOSTLE_REAL(sendmsg)(file, message, flags);
}

[[gnu::weak]] int sendmmsg(int file, mmsghdr* messages, unsigned count, int flags) {
  const std::span all(messages, std::min(count, most_messages));
  if (descriptors() == nullptr) {
    for (const mmsghdr& each : all)
      note_destination(file, static_cast<const sockaddr*>(each.msg_hdr.msg_name),
                       each.msg_hdr.msg_namelen);
    return JOSTLE_REAL(sendmmsg)(file, messages, count, flags);
  }
  int done = 0;
  for (mmsghdr& each : all) {
    const long bytes = send_parts({"sendmmsg", file, each.msg_hdr, flags});
    if (bytes < 0) return done > 0 ? done : -1;
    each.msg_len = static_cast<unsigned>(bytes), ++done;
  }
  return done;
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace jostle
