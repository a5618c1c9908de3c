#pragma once

#include <optional>
#include <string>

#include "engines/common/socket_address.hpp"

// Whether a subject reaches outside its process. What it does there must not be repeated round
// after round, and what comes back is not its own doing. Each text ends the sentence "The
// subject...".

namespace jostle {

/// For a connection or a datagram from `socket`. One that nobody would receive stays inside.
std::optional<std::string> contact_by_sending(int socket, const SocketAddress& destination);
/// For a name that is to be resolved, which may be null.
std::optional<std::string> contact_by_resolving(const char* name);

}  // namespace jostle
