#include "engines/common/socket_address.hpp"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <sys/un.h>

#include <algorithm>
#include <array>
#include <cstring>

namespace jostle {
namespace {

template <class Address>
const Address& seen_as(const sockaddr_storage& storage) {
  return reinterpret_cast<const Address&>(storage);
}

}  // namespace

SocketAddress::SocketAddress(const sockaddr* address, socklen_t bytes) : bytes_(bytes) {
  if (address != nullptr)
    std::memcpy(&storage_, address, std::min<std::size_t>(bytes, sizeof storage_));
}

SocketAddress SocketAddress::of(int socket) {
  SocketAddress address;
  getsockname(socket, reinterpret_cast<sockaddr*>(&address.storage_), &address.bytes_);
  return address;
}

SocketAddress SocketAddress::of_peer(int socket) {
  SocketAddress address;
  getpeername(socket, reinterpret_cast<sockaddr*>(&address.storage_), &address.bytes_);
  return address;
}

static_assert(offsetof(sockaddr_in, sin_port) == offsetof(sockaddr_in6, sin6_port));

std::uint16_t SocketAddress::port() const {
  return is_internet() ? ntohs(seen_as<sockaddr_in>(storage_).sin_port) : 0;
}

void SocketAddress::set_port(std::uint16_t port) {
  if (is_internet()) reinterpret_cast<sockaddr_in&>(storage_).sin_port = htons(port);
}

bool SocketAddress::is_loopback() const {
  const auto is_local = [](std::uint32_t word) {
    return word == 0 || ntohl(word) >> 24 == IN_LOOPBACKNET;
  };
  if (family() == AF_INET) return is_local(seen_as<sockaddr_in>(storage_).sin_addr.s_addr);
  const in6_addr& host = seen_as<sockaddr_in6>(storage_).sin6_addr;
  return family() == AF_INET6 && (IN6_IS_ADDR_LOOPBACK(&host) || IN6_IS_ADDR_UNSPECIFIED(&host) ||
                                  (IN6_IS_ADDR_V4MAPPED(&host) && is_local(host.s6_addr32[3])));
}

std::string SocketAddress::text() const {
  std::array<char, INET6_ADDRSTRLEN> host{};
  if (family() == AF_INET)
    return fmt::format(
        "{}:{}",
        inet_ntop(AF_INET, &seen_as<sockaddr_in>(storage_).sin_addr, host.data(), host.size()),
        port());
  if (family() == AF_INET6)
    return fmt::format(
        "[{}]:{}",
        inet_ntop(AF_INET6, &seen_as<sockaddr_in6>(storage_).sin6_addr, host.data(), host.size()),
        port());
  if (family() != AF_UNIX) return fmt::format("an address of family {}", family());
  constexpr std::size_t start = offsetof(sockaddr_un, sun_path);
  std::string path(static_cast<const char*>(seen_as<sockaddr_un>(storage_).sun_path),
                   std::clamp<std::size_t>(bytes_, start, sizeof(sockaddr_un)) - start);
  if (path.starts_with('\0')) path[0] = '@';
  return path.substr(0, path.find('\0'));
}

bool SocketAddress::receives(const SocketAddress& other) const {
  if (is_internet()) return other.is_internet() && port() == other.port();
  return family() == AF_UNIX && other.family() == AF_UNIX && text() == other.text();
}

}  // namespace jostle
