// What the tests of descriptors share.
#pragma once

#include <netinet/in.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cstdint>

namespace descriptors {

struct File {
  File(int opened) : number(opened) {}
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File() { close_now(); }
  operator int() const { return number; }
  void close_now() {
    if (number >= 0) close(number);
    number = -1;
  }
  int number;
};

/// What is written to `out` can be read from `in`.
struct Ends {
  static Ends of_pipe(int flags = 0) {
    std::array<int, 2> ends{-1, -1};
    static_cast<void>(flags == 0 ? pipe(ends.data()) : pipe2(ends.data(), flags));
    return {ends[0], ends[1]};
  }
  static Ends of_sockets(int type = SOCK_STREAM) {
    std::array<int, 2> ends{-1, -1};
    socketpair(AF_UNIX, type, 0, ends.data());
    return {ends[0], ends[1]};
  }
  File in;
  File out;
};

struct Address {
  explicit Address(std::uint16_t port = 0)
      : raw{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}} {}
  static Address of(int socket) {
    Address address;
    getsockname(socket, address, &address.bytes);
    return address;
  }
  operator sockaddr*() { return reinterpret_cast<sockaddr*>(&raw); }
  int port() const { return ntohs(raw.sin_port); }
  sockaddr_in raw;
  socklen_t bytes = sizeof raw;
};

inline int bound(int type, std::uint16_t port = 0) {
  const int made = socket(AF_INET, type, 0);
  Address address(port);
  const bool is_bound = bind(made, address, address.bytes) == 0;
  if (is_bound && (type & SOCK_STREAM) != 0) listen(made, 8);
  return is_bound ? made : (close(made), -1);
}

inline int connected_to(Address address) {
  const int made = socket(AF_INET, SOCK_STREAM, 0);
  return connect(made, address, address.bytes) == 0 ? made : (close(made), -1);
}

inline int watching(int file, std::uint32_t events = EPOLLIN) {
  const int set = epoll_create1(0);
  epoll_event event{events, {.fd = file}};
  epoll_ctl(set, EPOLL_CTL_ADD, file, &event);
  return set;
}

}  // namespace descriptors
