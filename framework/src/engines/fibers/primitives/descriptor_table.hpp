#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "engines/fibers/primitives/simulated_timer.hpp"

namespace jostle {

/// What a descriptor of the subject's own and its duplicates stand for.
struct OpenFile {
  /// The kernel knows a `timer` and `signals` as eventfds.
  enum class Kind : std::uint8_t { pipe, counter, timer, signals, epoll, socket };
  /// The calls on one channel order each other, as the kernel's lock on it does. Both ends of a
  /// pipe or a connection have the same.
  using Channel = std::uint32_t;
  /// Of listeners and of datagram sockets, to which any socket may send.
  static constexpr Channel common_channel = 0;

  struct Member {
    int file;
    /// What epoll_wait gives for it.
    std::uint64_t data;
    /// Nothing for one that is not the subject's own.
    std::optional<std::weak_ptr<OpenFile>> own;
  };

  Kind kind;
  Channel channel;

  SimulatedTimer timer = {};
  /// Of a timer or signals. A timer then does not expire again until it is read.
  bool is_readable = false;
  /// Bit 0 is signal 1.
  std::uint64_t signals = 0;
  std::vector<Member> members = {};
  bool is_tcp = false;
  /// TCP_NODELAY, as the subject has set it.
  bool wants_no_delay = false;
};

/// The descriptors that the subject has made on fibers, and that no other process has. Any other
/// is foreign.
class DescriptorTable {
 public:
  OpenFile::Channel new_channel() { return ++channels_; }
  OpenFile& add(int file, std::shared_ptr<OpenFile> open);
  void remove(int file);
  /// Null for a foreign one.
  OpenFile* find(int file) const { return has(file) ? at(file).get() : nullptr; }
  std::shared_ptr<OpenFile> share(int file) const { return has(file) ? at(file) : nullptr; }
  /// A descriptor of the other end of a pipe or a connection, or -1.
  int peer_of(const OpenFile& open) const;
  /// Whether something other than a fiber may make it ready.
  bool depends_on_outside(int file) const;
  bool is_empty() const { return count_ == 0; }

  /// `visit` gets each number and its file, and may remove it.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (int file = 0; file < std::ssize(files_); ++file) {
      if (OpenFile* open = find(file)) visit(file, *open);
    }
  }

 private:
  bool has(int file) const { return static_cast<std::size_t>(file) < files_.size(); }
  const std::shared_ptr<OpenFile>& at(int file) const {
    return files_[static_cast<std::size_t>(file)];
  }
  static bool has_foreign_member(const OpenFile& set);

  std::vector<std::shared_ptr<OpenFile>> files_;
  std::size_t count_ = 0;
  OpenFile::Channel channels_ = OpenFile::common_channel;
};

}  // namespace jostle
