#pragma once

#include <atomic>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "result/result.hpp"
#include "support/shared_memory.hpp"

namespace jostle {

/// Messages from a child process in shared memory, to be read once it has ended. One that was being
/// written when it died is left out.
class MessageBuffer {
 public:
  void clear() { box_->size = 0; }
  void post(std::string_view topic, std::string_view text);
  /// With the histories of its findings.
  void post(const Result& result);

  std::vector<std::string> all(std::string_view topic) const;
  std::optional<std::string> last(std::string_view topic) const;
  /// Nothing also if it is damaged, as a subject that writes wildly may leave it.
  std::optional<Result> result() const;

 private:
  static constexpr std::size_t room = std::size_t{16} << 20;

  struct Box {
    Box() {}  // NOLINT(modernize-use-equals-default): that would touch all of `bytes`.
    std::atomic<std::size_t> size{0};
    std::array<char, room> bytes;
  };

  Shared<Box> box_;
};

}  // namespace jostle
