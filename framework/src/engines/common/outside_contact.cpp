#include "engines/common/outside_contact.hpp"

#include <netdb.h>
#include <sys/stat.h>

#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <fstream>

#include "engines/common/real_functions.hpp"
#include "support/descriptor.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

bool is_bound_in_this_process(const SocketAddress& address) {
  std::error_code gone;
  for (std::filesystem::directory_iterator entry("/proc/self/fd", gone), end; !gone && entry != end;
       entry.increment(gone)) {
    if (SocketAddress::of(std::stoi(entry->path().filename().string())).receives(address))
      return true;
  }
  return false;
}

/// The file of a Unix socket outlasts it, so this asks the kernel's list.
bool is_bound_by_name(const std::string& name) {
  struct stat status {};
  if (!name.starts_with('@') && (stat(name.c_str(), &status) != 0 || !S_ISSOCK(status.st_mode)))
    return false;
  const std::string last_part = std::filesystem::path(name).filename();
  std::ifstream sockets("/proc/net/unix");
  for (std::string line; std::getline(sockets, line);) {
    if (line.find(last_part) != std::string::npos) return true;
  }
  return !sockets.is_open();
}

/// If this process may have the port, then no other has.
bool is_port_taken(int socket, const SocketAddress& address) {
  int type = SOCK_STREAM;
  socklen_t bytes = sizeof type;
  getsockopt(socket, SOL_SOCKET, SO_TYPE, &type, &bytes);
  const Descriptor probe(::socket(address.family(), type | SOCK_CLOEXEC, 0));
  // Past what is left of a closed connection. For datagrams it would go past a receiver too.
  const int reuses = type == SOCK_STREAM ? 1 : 0;
  setsockopt(probe.get(), SOL_SOCKET, SO_REUSEADDR, &reuses, sizeof reuses);
  return JOSTLE_REAL(bind)(probe.get(), address.get(), address.bytes()) != 0 && errno != EINVAL &&
         errno != EADDRNOTAVAIL;
}

bool is_outside(int socket, const SocketAddress& destination) {
  if (destination.family() == AF_UNSPEC || destination.family() == AF_NETLINK) return false;
  if (destination.family() != AF_UNIX && !destination.is_loopback()) return true;
  if (is_bound_in_this_process(destination)) return false;
  return destination.is_internet() ? is_port_taken(socket, destination)
                                   : is_bound_by_name(destination.text());
}

}  // namespace

std::optional<std::string> contact_by_sending(int socket, const SocketAddress& destination) {
  if (!is_outside(socket, destination)) return std::nullopt;
  return "connects to " + printable(destination.text()) + ", outside its process";
}

std::optional<std::string> contact_by_resolving(const char* name) {
  if (name == nullptr || *name == '\0' || std::string_view(name) == "localhost")
    return std::nullopt;
  addrinfo numeric{};
  numeric.ai_flags = AI_NUMERICHOST;
  addrinfo* found = nullptr;
  if (JOSTLE_REAL(getaddrinfo)(name, nullptr, &numeric, &found) == 0)
    return freeaddrinfo(found), std::nullopt;
  return "looks up the host " + printable(name) + ", outside its process";
}

}  // namespace jostle
