#pragma once

#include <cstdint>
#include <vector>

#include "engines/common/socket_address.hpp"
#include "engines/fibers/primitives/descriptors.hpp"

namespace jostle {

/// The addresses of the subject's own sockets, and the connections between them. A fixed port
/// stands for one that the kernel picks, so that rounds do not meet each other.
class Loopback {
 public:
  Loopback(Steps& steps, Descriptors& descriptors) : steps_(steps), descriptors_(descriptors) {}

  void reset() { ports_.clear(), connections_.clear(), uncalled_.clear(); }

  // For the running fiber, within a call of `Descriptors`. An int is that of the real function.
  void add(int socket, int family, int type);
  int bind(int socket, SocketAddress address);
  int connect(int socket, const SocketAddress& address);
  void add_accepted(int socket);
  /// Gives up if that is outside the process.
  SocketAddress destination(int socket, SocketAddress address);
  /// As the subject knows it.
  SocketAddress shown(SocketAddress address) const;
  /// The kernel may pass TCP's segments on later. These wait for that, so that a replay sees the
  /// same.
  void settle_sent(int socket) const;
  void settle_received(int socket) const;
  int close(int socket);
  /// Gives up if the threads of a hang may be waiting for a client from outside.
  void check_hang() const;
  /// Another process is to share the sockets, and will not know of the ports.
  void note_child();

 private:
  struct Port {
    std::uint16_t shown;
    std::uint16_t real;
  };
  /// One that has not been accepted yet.
  struct Connection {
    /// Of the client for TCP, and else of the listener.
    SocketAddress address;
    OpenFile::Channel channel;
    std::weak_ptr<OpenFile> listener;
  };

  int tcp_peer_of(int socket) const;
  /// The listener or datagram socket of the subject's own that has it, or -1.
  int receiver_at(const SocketAddress& address) const;

  Steps& steps_;
  Descriptors& descriptors_;
  std::vector<Port> ports_;
  std::vector<Connection> connections_;
  /// The fixed ports and the names that are bound, and that nothing has been sent to.
  std::vector<SocketAddress> uncalled_;
  bool has_children_ = false;
};

}  // namespace jostle
