#pragma once

#include <sys/socket.h>

#include <cstring>

#include "intercept/stand_in.hpp"

namespace jostle {

/// On a real thread, before it connects or sends there. `address` may be null.
void note_destination(int socket, const sockaddr* address, socklen_t bytes);

/// On a fiber, after the kernel has written so much of an address, which may be null.
[[gnu::always_inline]] inline void show_address(sockaddr* address, socklen_t bytes) {
  if (address == nullptr || this_thread.simulator == nullptr) return;
  const SocketAddress shown = this_thread.simulator->loopback.shown({address, bytes});
  report_write(address, bytes);
  if (shown.is_internet()) std::memcpy(address, shown.get(), bytes);
}

}  // namespace jostle
