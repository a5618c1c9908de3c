// Sockets and their connections. cmake/redirects.txt sends the instrumented copy here.

#include "intercept/sockets.hpp"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>

#include <algorithm>
#include <array>

#include "engines/common/outside_contact.hpp"
#include "engines/common/real_functions.hpp"
#include "engines/common/real_run_notes.hpp"
#include "intercept/descriptor_calls.hpp"

namespace jostle {
namespace {

Loopback& loopback() { return this_thread.simulator->loopback; }

/// For a call that gives an address.
template <class Call>
[[gnu::always_inline]] inline int with_address(sockaddr* address, const socklen_t* room,
                                               const Call& call) {
  const socklen_t most = address == nullptr || room == nullptr ? 0 : *room;
  const int result = call();
  if (result >= 0 && most > 0) show_address(address, std::min(most, *room));
  return result;
}

[[gnu::always_inline]] inline int accept_connection(const char* name, int listener,
                                                    sockaddr* address, socklen_t* room, int flags) {
  if (descriptors() == nullptr) return accept4(listener, address, room, flags);
  const Descriptors::Call call{name, JOSTLE_CALLER, listener};
  return with_address(
      address, room, [&]() __attribute__((always_inline)) {
        bool may_block = true;
        return static_cast<int>(as_cancellation_point([&] {
          return descriptors()->transfer(call, POLLIN, may_block, [&](int file) {
            const int made = accept4(file, address, room, flags);
            if (made >= 0) loopback().add_accepted(made);
            return made;
          });
        }));
      });
}

/// Null for any other option.
bool* no_delay_of(int socket, int level, int option) {
  OpenFile* open = own_file(socket);
  return open != nullptr && open->is_tcp && level == IPPROTO_TCP && option == TCP_NODELAY
             ? &open->wants_no_delay
             : nullptr;
}

}  // namespace

void note_destination(int socket, const sockaddr* address, socklen_t bytes) {
  if (address == nullptr || RealRunNotes::of_process == nullptr) return;
  if (const auto contact = contact_by_sending(socket, {address, bytes}))
    RealRunNotes::of_process->contact.write(*contact);
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

int jostle_socket(int family, int type, int protocol) {
  const bool is_on_fibers = descriptors() != nullptr;
  const int made = socket(family, type, protocol);
  if (is_on_fibers && made >= 0) loopback().add(made, family, type);
  return made;
}

int jostle_socketpair(int family, int type, int protocol, int* ends) {
  Descriptors* own = descriptors();
  std::array<int, 2> made{};
  if (socketpair(family, type, protocol, made.data()) != 0) return -1;
  if (own != nullptr)
    own->add(made[1], OpenFile::Kind::socket, own->add(made[0], OpenFile::Kind::socket).channel);
  report_write(ends, sizeof made);
  std::ranges::copy(made, ends);
  return 0;
}

int jostle_bind(int socket, const sockaddr* address, socklen_t bytes) {
  if (descriptors() == nullptr || address == nullptr) return bind(socket, address, bytes);
  report_read(address, bytes);
  return use_file("bind", socket, [&](int file) {
    return loopback().bind(file, {address, bytes});
  });
}

int jostle_listen(int socket, int backlog) {
  return use_file("listen", socket, [&](int file) {
    OpenFile* open = own_file(file);
    // It is only a hint, and the kernel makes a client beyond it wait for real time.
    if (listen(file, open != nullptr && open->is_tcp ? SOMAXCONN : backlog) != 0) return -1;
    if (open != nullptr) open->channel = OpenFile::common_channel;
    return 0;
  });
}

int jostle_accept(int listener, sockaddr* address, socklen_t* room) {
  return accept_connection("accept", listener, address, room, 0);
}

int jostle_accept4(int listener, sockaddr* address, socklen_t* room, int flags) {
  return accept_connection("accept4", listener, address, room, flags);
}

int jostle_shutdown(int socket, int how) {
  return use_file("shutdown", socket, [&](int file) {
    const int status = shutdown(file, how);
    if (status == 0 && how != SHUT_RD && descriptors() != nullptr) loopback().settle_sent(file);
    return status;
  });
}

int jostle_getsockname(int socket, sockaddr* address, socklen_t* room) {
  return with_address(
      address, room, [&]() __attribute__((always_inline)) {
        return use_file("getsockname", socket,
                        [&](int file) { return getsockname(file, address, room); });
      });
}

int jostle_getpeername(int socket, sockaddr* address, socklen_t* room) {
  return with_address(
      address, room, [&]() __attribute__((always_inline)) {
        return use_file("getpeername", socket,
                        [&](int file) { return getpeername(file, address, room); });
      });
}

int jostle_setsockopt(int socket, int level, int option, const void* value, socklen_t bytes) {
  if (value != nullptr) report_read(value, bytes);
  return use_file("setsockopt", socket, [&](int file) {
    bool* no_delay = no_delay_of(file, level, option);
    if (no_delay == nullptr || value == nullptr || bytes < sizeof(int))
      return setsockopt(file, level, option, value, bytes);
    return *no_delay = *static_cast<const int*>(value) != 0, 0;
  });
}

int jostle_getsockopt(int socket, int level, int option, void* value, socklen_t* room) {
  const int status = use_file("getsockopt", socket, [&](int file) {
    if (getsockopt(file, level, option, value, room) != 0) return -1;
    if (const bool* no_delay = no_delay_of(file, level, option);
        no_delay != nullptr && *room == sizeof(int))
      *static_cast<int*>(value) = *no_delay ? 1 : 0;
    return 0;
  });
  return with_write(status, value, status == 0 ? *room : 0);
}

// These may reach outside the process, whichever library calls them. A subject may have its own.

[[gnu::weak]] int connect(int socket, const sockaddr* address, socklen_t bytes) {
  if (descriptors() == nullptr || address == nullptr)
    return note_destination(socket, address, bytes), JOSTLE_REAL(connect)(socket, address, bytes);
  report_read(address, bytes);
  const Descriptors::Call call{"connect", JOSTLE_CALLER, socket};
  bool may_block = true;
  return static_cast<int>(as_cancellation_point([&] {
    return descriptors()->transfer(call, POLLOUT, may_block, [&](int file) {
      const int status = loopback().connect(file, {address, bytes});
      // It has settled, and a second call tells how.
      if (status == 0 || errno != EINPROGRESS || !may_block) return status;
      const SocketAddress real = loopback().destination(file, {address, bytes});
      return JOSTLE_REAL(connect)(file, real.get(), real.bytes());
    });
  }));
}

[[gnu::weak]] int getaddrinfo(const char* name, const char* service, const addrinfo* hints,
                              addrinfo** found) {
  const bool is_watched = descriptors() != nullptr || RealRunNotes::of_process != nullptr;
  Simulator* simulator = this_thread.simulator;
  std::optional<std::string> contact;
  int status = 0;
  {
    const OutsideSubject outside;
    if (is_watched && (hints == nullptr || (hints->ai_flags & AI_NUMERICHOST) == 0))
      contact = contact_by_resolving(name);
    if (contact && simulator == nullptr) RealRunNotes::of_process->contact.write(*contact);
    if (!contact || simulator == nullptr)
      status = JOSTLE_REAL(getaddrinfo)(name, service, hints, found);
  }
  if (contact && simulator != nullptr) simulator->steps.give_up(*contact);
  return status;
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace jostle
