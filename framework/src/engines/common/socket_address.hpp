#pragma once

#include <sys/socket.h>

#include <cstdint>
#include <string>

namespace jostle {

/// A copy of one that the subject or the kernel has given.
class SocketAddress {
 public:
  SocketAddress(const sockaddr* address, socklen_t bytes);
  /// These are of no family if it has none.
  static SocketAddress of(int socket);
  static SocketAddress of_peer(int socket);

  const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&storage_); }
  socklen_t bytes() const { return bytes_; }
  int family() const { return storage_.ss_family; }
  bool is_internet() const { return family() == AF_INET || family() == AF_INET6; }
  /// 0 unless it is of the internet.
  std::uint16_t port() const;
  void set_port(std::uint16_t port);
  /// A loopback address, or the wildcard.
  bool is_loopback() const;
  /// "127.0.0.1:80", "/run/name" or "@abstract".
  std::string text() const;
  /// Whether what is sent to `other` may come to a socket that is bound to this.
  bool receives(const SocketAddress& other) const;

 private:
  SocketAddress() = default;

  sockaddr_storage storage_{};
  socklen_t bytes_ = sizeof storage_;
};

}  // namespace jostle
