// What the calls on descriptors return.

#include <fcntl.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/select.h>
#include <sys/timerfd.h>
#include <sys/uio.h>

#include <cstdio>

#include <jostle/program.hpp>
#include "descriptors.hpp"
#include "return_values.hpp"

using namespace descriptors;
using namespace return_values;

namespace {

using Call = long (*)(Ends&);

/// With a channel that holds "abc".
long on(Ends&& ends, Call call) {
  return or_errno(write(ends.out, "abc", 3) == 3 ? call(ends) : -1);
}

long take(int file, std::size_t most = 8) {
  std::array<char, 8> bytes{};
  return read(file, bytes.data(), most);
}

long drained(Ends& ends) { return take(ends.in), 0; }

#define ON(channel, expression) \
  on(channel, []([[maybe_unused]] Ends& e) -> long { return (expression); })
#define ON_PIPE(expression) ON(Ends::of_pipe(O_NONBLOCK), expression)
#define ON_SOCKETS(expression) ON(Ends::of_sockets(), expression)

/// Room for a message of two parts.
struct Message {
  Message() = default;
  Message(const Message&) = delete;
  Message& operator=(const Message&) = delete;
  std::array<char, 4> bytes{'w', 'x', 'y', 'z'};
  std::array<iovec, 2> parts{{{bytes.data(), 2}, {&bytes[2], 2}}};
  mmsghdr whole{{nullptr, 0, parts.data(), parts.size(), nullptr, 0, 0}, 0};
  msghdr* header() { return &whole.msg_hdr; }
  mmsghdr* all() { return &whole; }
};

long waiting_bytes(int file) {
  int count = -1;
  return ioctl(file, FIONREAD, &count) == 0 ? count : -1;
}

long first_in_stream(int file) {
  // A foreign one, since fibers give up on a stream of their own pipe.
  std::FILE* stream = fdopen(file, "r");
  if (stream == nullptr) return -1;
  const int byte = std::fgetc(stream);
  return std::fclose(stream), byte;
}

const Row<> transfers[] = {
    ROW(ON_PIPE(take(e.in)), 3),
    ROW(ON_PIPE((take(e.in, 2), take(e.in))), 1),
    ROW(ON_PIPE((drained(e), take(e.in))), -EAGAIN),
    ROW(ON_PIPE((drained(e), e.out.close_now(), take(e.in))), 0),
    ROW(ON_PIPE(take(e.out)), -EBADF),
    ROW(ON_PIPE(write(e.in, "x", 1)), -EBADF),
    ROW(ON_PIPE(readv(e.in, Message().parts.data(), 2)), 3),
    ROW(ON_PIPE(readv(e.in, Message().parts.data(), opaque(-1))), -EINVAL),
    ROW(ON_PIPE((writev(e.out, Message().parts.data(), 2), take(e.in))), 7),
    ROW(ON_PIPE(send(e.out, "x", 1, 0)), -ENOTSOCK),
    ROW(ON_PIPE(recv(e.in, Message().bytes.data(), 1, 0)), -ENOTSOCK),
    ROW(ON_PIPE(take(File(dup(e.in)))), 3),
    ROW(ON_PIPE(take(File(fcntl(e.in, F_DUPFD_CLOEXEC, 0)))), 3),
    ROW(ON_PIPE((dup2(e.in, e.out), take(e.out), take(e.in))), 0),
    ROW(ON_PIPE((dup3(e.in, e.out, O_CLOEXEC), fcntl(e.out, F_GETFD))), FD_CLOEXEC),
    ROW(ON_PIPE(dup3(e.in, e.in, 0)), -EINVAL),
    ROW(ON_PIPE(fcntl64(e.in, F_GETFL) & O_NONBLOCK), O_NONBLOCK),
    ROW(ON_PIPE(waiting_bytes(e.in)), 3),
    ROW(ON(Ends::of_pipe(), (take(e.in), fcntl(e.in, F_GETFL) & O_NONBLOCK)), 0),
    ROW(ON(Ends::of_pipe(), (fcntl(e.in, F_SETFL, O_NONBLOCK), drained(e), take(e.in))), -EAGAIN),
    ROW(ON_SOCKETS((recv(e.in, Message().bytes.data(), 2, MSG_PEEK), take(e.in))), 3),
    ROW(ON_SOCKETS((drained(e), recv(e.in, Message().bytes.data(), 1, MSG_DONTWAIT))), -EAGAIN),
    ROW(ON_SOCKETS((shutdown(e.out, SHUT_WR), recv(e.in, Message().bytes.data(), 4, MSG_WAITALL))),
        3),
    ROW(ON_SOCKETS((shutdown(e.in, SHUT_RD), send(e.out, "x", 1, MSG_NOSIGNAL))), -EPIPE),
    ROW(ON_SOCKETS(shutdown(e.in, 77)), -EINVAL),
    ROW(ON_SOCKETS((e.in.close_now(), take(e.out))), -ECONNRESET),
    ROW(ON_SOCKETS(recvfrom(e.in, Message().bytes.data(), 4, 0, nullptr, nullptr)), 3),
    ROW(ON_SOCKETS(recvmsg(e.in, Message().header(), 0)), 3),
    ROW(ON_SOCKETS((sendmsg(e.out, Message().header(), 0), take(e.in))), 7),
    ROW(ON_SOCKETS((sendmmsg(e.out, Message().all(), 1, 0), take(e.in))), 7),
    ROW(ON_SOCKETS(recvmmsg(e.in, Message().all(), 1, MSG_WAITFORONE, nullptr)), 1),
    ROW(ON(Ends::of_sockets(SOCK_DGRAM), (send(e.out, "d", 1, 0), take(e.in, 2), take(e.in))), 1),
    ROW(first_in_stream(open("/dev/zero", O_RDONLY)), 0),
    ROW(or_errno(take(-1)), -EBADF),
    ROW(or_errno(dup(-1)), -EBADF),
    ROW(or_errno(close(-1)), -EBADF),
    ROW(or_errno(eventfd_write(File(eventfd(0, 0)), UINT64_MAX)), -EINVAL),
    ROW(or_errno(take(File(eventfd(0, EFD_NONBLOCK)))), -EAGAIN),
    ROW(or_errno(take(File(eventfd(1, 0)), 4)), -EINVAL),
};

long polled(int file, short events, int milliseconds = 0) {
  pollfd asked{file, events, 0};
  return poll(&asked, 1, milliseconds) < 0 ? -1 : asked.revents;
}

long ppolled(int file, const timespec* time) {
  pollfd asked{file, POLLIN, 0};
  return ppoll(&asked, 1, time, nullptr);
}

/// The count, and then a digit for each set.
long selected(int readable, int writable, bool is_fine = false) {
  std::array<fd_set, 2> sets{};
  FD_SET(readable, sets.data());
  FD_SET(writable, &sets[1]);
  timeval at_once{};
  const int limit = std::max(readable, writable) + 1;
  const int count = is_fine ? pselect(limit, sets.data(), &sets[1], nullptr, &zero, nullptr)
                            : select(limit, sets.data(), &sets[1], nullptr, &at_once);
  return count * 100 + FD_ISSET(readable, sets.data()) * 10 + FD_ISSET(writable, &sets[1]);
}

long events_of(int set, int waits = 1) {
  epoll_event event{};
  long count = 0;
  for (int i = 0; i < waits; ++i) count += epoll_wait(set, &event, 1, 0);
  return count;
}

epoll_event* some_event(epoll_event&& event = {}) { return &event; }

const Row<> polls[] = {
    ROW(ON_PIPE(polled(e.in, POLLIN, -1)), POLLIN),
    ROW(ON_PIPE(polled(e.out, POLLIN | POLLOUT)), POLLOUT),
    ROW(ON_PIPE((drained(e), polled(e.in, POLLIN))), 0),
    ROW(ON_PIPE((drained(e), e.out.close_now(), polled(e.in, POLLIN))), POLLHUP),
    ROW(ON_SOCKETS((shutdown(e.out, SHUT_WR), polled(e.in, POLLRDHUP))), POLLRDHUP),
    ROW(ON_PIPE(ppolled(e.in, nullptr)), 1),
    ROW(ON_PIPE(ppolled(e.out, &instant)), 0),
    ROW(ON_PIPE(ppolled(e.in, &overfull)), -EINVAL),
    ROW(ON_PIPE(selected(e.in, e.out)), 211),
    ROW(ON_PIPE((drained(e), selected(e.in, e.out, true))), 101),
    ROW(ON_PIPE(selected(e.out, e.in)), 0),
    ROW(ON_PIPE(events_of(File(watching(e.in)), 3)), 3),
    ROW(ON_PIPE(events_of(File(watching(e.in, EPOLLIN | EPOLLET)), 3)), 1),
    ROW(ON_PIPE(events_of(File(watching(e.in, EPOLLIN | EPOLLONESHOT)), 3)), 1),
    ROW(ON_PIPE(events_of(File(watching(File(watching(e.in)))))), 1),
    ROW(ON_PIPE(epoll_ctl(File(watching(e.in)), EPOLL_CTL_ADD, e.in, some_event())), -EEXIST),
    ROW(ON_PIPE(epoll_ctl(File(epoll_create(1)), EPOLL_CTL_DEL, e.in, nullptr)), -ENOENT),
    ROW(ON_PIPE(epoll_wait(e.in, some_event(), 1, 0)), -EINVAL),
    ROW(ON_PIPE(epoll_wait(File(watching(e.in)), some_event(), 0, 0)), -EINVAL),
    ROW(ON_PIPE(epoll_pwait(File(watching(e.in)), some_event(), 1, -1, nullptr)), 1),
    ROW(ON_PIPE(epoll_pwait2(File(watching(e.out)), some_event(), 1, &instant, nullptr)), 0),
    ROW(or_errno(epoll_create(0)), -EINVAL),
    ROW((poll(nullptr, 0, 1), errno), 0),
};

long with_timer(int flags, itimerspec setting, long (*call)(int)) {
  const File timer = timerfd_create(CLOCK_MONOTONIC, flags & TFD_NONBLOCK);
  return or_errno(
      timerfd_settime(timer, flags & TFD_TIMER_ABSTIME, &setting, nullptr) == 0 ? call(timer) : -1);
}

long expirations(int timer) {
  std::uint64_t count = 0;
  return read(timer, &count, sizeof count) < 0 ? -1 : static_cast<long>(count);
}

long interval_of(int timer) {
  itimerspec setting{};
  return timerfd_gettime(timer, &setting) == 0 ? setting.it_interval.tv_sec : -1;
}

constexpr timespec century{100L * 365 * 86'400, 0};

const Row<> timers[] = {
    ROW(with_timer(0, {zero, instant}, expirations), 1),
    ROW(with_timer(0, {zero, {0, 50'000}},
                   [](int timer) -> long { return expirations(timer), errno; }),
        0),
    ROW(with_timer(TFD_TIMER_ABSTIME, {zero, instant}, expirations), 1),
    ROW(with_timer(0, {instant, instant},
                   [](int timer) -> long { return usleep(20), expirations(timer) >= 10; }),
        true),
    ROW(with_timer(TFD_NONBLOCK, {zero, zero}, expirations), -EAGAIN),
    ROW(with_timer(TFD_NONBLOCK, {zero, century}, expirations), -EAGAIN),
    ROW(with_timer(0, {zero, instant}, [](int timer) { return polled(timer, POLLIN, -1); }),
        POLLIN),
    ROW(with_timer(0, {zero, instant}, [](int timer) { return take(timer, 4); }), -EINVAL),
    ROW(with_timer(0, {zero, zero}, [](int timer) { return write(timer, "12345678", 8); }),
        -EINVAL),
    ROW(with_timer(0, {{7, 0}, century}, interval_of), 7),
    ROW(with_timer(0, {zero, overfull}, interval_of), -EINVAL),
    ROW(ON_PIPE(interval_of(e.in)), -EINVAL),
    ROW(or_errno(timerfd_create(no_clock, 0)), -EINVAL),
};

long option_of(int socket, int level, int option, int set_to = -1) {
  if (set_to >= 0 && setsockopt(socket, level, option, &set_to, sizeof set_to) != 0) return -errno;
  int value = -1;
  socklen_t bytes = sizeof value;
  return getsockopt(socket, level, option, &value, &bytes) == 0 ? value : -errno;
}

/// The client's end is `out`.
long over_tcp(Call call) {
  const File listener = bound(SOCK_STREAM);
  const int client = connected_to(Address::of(listener));
  Ends ends{accept(listener, nullptr, nullptr), client};
  // No port is left in TIME_WAIT.
  const linger at_once{1, 0};
  setsockopt(client, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
  return on(std::move(ends), call);
}

bool knows_its_peer(const Ends& ends) {
  Address peer;
  return getpeername(ends.in, peer, &peer.bytes) == 0 &&
         peer.port() == Address::of(ends.out).port();
}

bool knows_the_sender() {
  const File receiver = bound(SOCK_DGRAM);
  const File sender = bound(SOCK_DGRAM);
  Address to = Address::of(receiver);
  Address from;
  return sendto(sender, "x", 1, 0, to, to.bytes) == 1 &&
         recvfrom(receiver, Message().bytes.data(), 4, 0, from, &from.bytes) == 1 &&
         from.port() == Address::of(sender).port();
}

long outlasts_its_time_limit(Ends& ends) {
  const timeval limit{0, 20};
  setsockopt(ends.in, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
  return drained(ends), take(ends.in);
}

long bind_twice() {
  const File first = bound(SOCK_STREAM);
  Address taken = Address::of(first);
  return or_errno(bind(File(socket(AF_INET, SOCK_STREAM, 0)), taken, taken.bytes));
}

long resolve(const char* name) {
  addrinfo hints{};
  hints.ai_flags = AI_NUMERICHOST;
  addrinfo* found = nullptr;
  const int status = getaddrinfo(name, "80", &hints, &found);
  if (status == 0) freeaddrinfo(found);
  return status;
}

const Row<> sockets[] = {
    ROW(over_tcp([](Ends& e) { return take(e.in); }), 3),
    ROW(over_tcp([](Ends& e) -> long { return knows_its_peer(e); }), true),
    ROW(knows_the_sender(), true),
    ROW(ON_SOCKETS(outlasts_its_time_limit(e)), -EAGAIN),
    ROW(option_of(File(socket(AF_INET, SOCK_STREAM, 0)), IPPROTO_TCP, TCP_NODELAY), 0),
    ROW(option_of(File(socket(AF_INET, SOCK_STREAM, 0)), IPPROTO_TCP, TCP_NODELAY, 1), 1),
    ROW(option_of(File(bound(SOCK_STREAM)), SOL_SOCKET, SO_ACCEPTCONN), 1),
    ROW(option_of(File(bound(SOCK_DGRAM)), SOL_SOCKET, 12345), -ENOPROTOOPT),
    ROW(or_errno(accept4(File(bound(SOCK_STREAM | SOCK_NONBLOCK)), nullptr, nullptr, 0)), -EAGAIN),
    ROW(or_errno(accept(File(socket(AF_INET, SOCK_STREAM, 0)), nullptr, nullptr)), -EINVAL),
    ROW(or_errno(listen(File(bound(SOCK_DGRAM)), 1)), -EOPNOTSUPP),
    ROW(or_errno(bind(File(bound(SOCK_DGRAM)), Address(), sizeof(sockaddr_in))), -EINVAL),
    ROW(bind_twice(), -EADDRINUSE),
    ROW(or_errno(connect(File(socket(AF_INET, SOCK_STREAM, 0)), Address(), 3)), -EINVAL),
    ROW(or_errno(socket(AF_INET, 77, 0)), -EINVAL),
    ROW(resolve("127.0.0.1"), 0),
    ROW(resolve("no address"), EAI_NONAME),
};

void check_tables() {
  Mismatches mismatches;
  mismatches.check(transfers);
  mismatches.check(polls);
  mismatches.check(timers);
  mismatches.check(sockets);
  mismatches.throw_if_any();
}

const jostle::Scenario scenario = jostle::Program("table-of-descriptors", check_tables);

}  // namespace
