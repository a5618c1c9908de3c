#include "engines/fibers/primitives/loopback.hpp"

#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "engines/common/outside_contact.hpp"
#include "engines/common/real_functions.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

/// It is over at once, unless the kernel is busy or holds back a corked segment, for 200 ms.
bool await_really(int socket, short event) {
  constexpr int milliseconds = 500;
  const int error = errno;
  pollfd asked{socket, event, 0};
  int ready = -1;
  while (socket >= 0 && ready < 0) ready = poll(&asked, 1, milliseconds);
  errno = error;
  return ready > 0;
}

}  // namespace

void Loopback::add(int socket, int family, int type) {
  const bool is_internet = family == AF_INET || family == AF_INET6;
  type &= ~(SOCK_NONBLOCK | SOCK_CLOEXEC);
  // Another process may be what is at the other end.
  if (has_children_ || (!is_internet && family != AF_UNIX) || type == SOCK_RAW) return;
  OpenFile& open =
      descriptors_.add(socket, OpenFile::Kind::socket,
                       type == SOCK_DGRAM ? std::optional(OpenFile::common_channel) : std::nullopt);
  open.is_tcp = is_internet && type == SOCK_STREAM;
  // Nagle's algorithm would wait for real time.
  constexpr int on = 1;
  if (open.is_tcp) setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
}

int Loopback::bind(int socket, SocketAddress address) {
  constexpr std::uint16_t first_unprivileged = 1024;
  const std::uint16_t shown = address.port();
  if (descriptors_.table.find(socket) == nullptr)
    return ::bind(socket, address.get(), address.bytes());
  if (!address.is_internet()) {
    const int status = ::bind(socket, address.get(), address.bytes());
    if (status == 0) uncalled_.push_back(address);
    return status;
  }

  const auto mapped = std::ranges::find(ports_, shown, &Port::shown);
  if (shown >= first_unprivileged) address.set_port(mapped == ports_.end() ? 0 : mapped->real);
  if (JOSTLE_REAL(bind)(socket, address.get(), address.bytes()) != 0) {
    if (errno == EADDRINUSE && address.port() == 0)
      steps_.give_up("has used up the machine's ports");
    return -1;
  }
  const std::uint16_t real = SocketAddress::of(socket).port();
  if (shown != 0 && mapped == ports_.end()) uncalled_.push_back(SocketAddress::of(socket));
  if (address.port() != 0) return 0;
  std::erase_if(ports_, [&](Port port) { return port.real == real; });
  ports_.push_back({shown == 0 ? real : shown, real});
  return 0;
}

SocketAddress Loopback::shown(SocketAddress address) const {
  const auto port = std::ranges::find(ports_, address.port(), &Port::real);
  if (port != ports_.end()) address.set_port(port->shown);
  return address;
}

int Loopback::receiver_at(const SocketAddress& address) const {
  int found = -1;
  descriptors_.table.for_each([&](int socket, const OpenFile& open) {
    if (open.channel == OpenFile::common_channel && SocketAddress::of(socket).receives(address))
      found = socket;
  });
  return found;
}

SocketAddress Loopback::destination(int socket, SocketAddress address) {
  const auto port = std::ranges::find(ports_, address.port(), &Port::shown);
  if (port != ports_.end() && address.is_loopback()) address.set_port(port->real);
  std::erase_if(uncalled_, [&](const SocketAddress& each) { return each.receives(address); });
  if ((address.is_loopback() || address.family() == AF_UNIX) && receiver_at(address) >= 0)
    return address;
  if (const auto contact = [&] {
        const OutsideSubject outside;
        return contact_by_sending(socket, address);
      }())
    steps_.give_up(*contact);
  return address;
}

int Loopback::connect(int socket, const SocketAddress& address) {
  const SocketAddress real = destination(socket, address);
  const int status = JOSTLE_REAL(connect)(socket, real.get(), real.bytes());
  const OpenFile* open = descriptors_.table.find(socket);
  if (status != 0 && errno == EADDRNOTAVAIL && real.is_loopback() && real.family() == AF_INET)
    steps_.give_up("has used up the machine's ports");
  if (open == nullptr || open->channel == OpenFile::common_channel ||
      (status != 0 && errno != EINPROGRESS))
    return status;
  const int error = errno;
  // The kernel would try again after a second of real time.
  if (!await_really(socket, POLLOUT)) steps_.give_up("fills the queue of a listening socket");
  if (const int listener = receiver_at(real);
      listener >= 0 && SocketAddress::of_peer(socket).family() != AF_UNSPEC) {
    await_really(listener, POLLIN);
    descriptors_.pass_through(OpenFile::common_channel);
    connections_.push_back({open->is_tcp ? SocketAddress::of(socket) : real, open->channel,
                            descriptors_.table.share(listener)});
  } else if (SocketAddress::of_peer(socket).family() != AF_UNSPEC) {
    // The listener is foreign, and so will the other end be.
    descriptors_.table.remove(socket);
  }
  errno = error;
  return status;
}

void Loopback::add_accepted(int socket) {
  std::erase_if(connections_, [](const Connection& each) { return each.listener.expired(); });
  const SocketAddress own = SocketAddress::of(socket);
  const SocketAddress key = own.is_internet() ? SocketAddress::of_peer(socket) : own;
  const auto connection = std::ranges::find_if(
      connections_, [&](const Connection& each) { return each.address.receives(key); });
  if (connection == connections_.end()) return;
  descriptors_.add(socket, OpenFile::Kind::socket, connection->channel).is_tcp = own.is_internet();
  descriptors_.pass_through(connection->channel);
  connections_.erase(connection);
}

int Loopback::tcp_peer_of(int socket) const {
  const OpenFile* open = descriptors_.table.find(socket);
  return open != nullptr && open->is_tcp ? descriptors_.table.peer_of(*open) : -1;
}

void Loopback::settle_sent(int socket) const { await_really(tcp_peer_of(socket), POLLIN); }

void Loopback::settle_received(int socket) const {
  int unsent = 0;
  if (const int peer = tcp_peer_of(socket);
      peer >= 0 && ioctl(peer, SIOCOUTQNSD, &unsent) == 0 && unsent > 0)
    await_really(socket, POLLIN);
}

int Loopback::close(int socket) {
  const std::shared_ptr<OpenFile> open = descriptors_.table.share(socket);
  if (open == nullptr || !open->is_tcp || open.use_count() > 2) return ::close(socket);
  const int peer = tcp_peer_of(socket);
  const bool is_awaited = std::ranges::count(connections_, open->channel, &Connection::channel) > 0;
  // With nobody left to see it, a reset keeps the ports out of TIME_WAIT.
  constexpr linger at_once{1, 0};
  if (peer < 0 && !is_awaited) setsockopt(socket, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
  const int status = ::close(socket);
  await_really(peer, POLLIN);
  return status;
}

void Loopback::check_hang() const {
  for (const SocketAddress& address : uncalled_) {
    if (receiver_at(address) >= 0)
      steps_.give_up("waits at " + printable(shown(address).text()) +
                     ", perhaps for another process");
  }
}

void Loopback::note_child() {
  has_children_ = true;
  if (std::ranges::any_of(ports_, [](Port port) { return port.shown != port.real; }))
    steps_.give_up("starts a process after it has bound a fixed port");
}

}  // namespace jostle
