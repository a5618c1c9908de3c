#pragma once

#include <cstring>
#include <string>
#include <type_traits>
#include <vector>

namespace jostle {

/// Carries values as they lie in memory from a forked process to its parent. One function names
/// them for both: the child writes them, and the parent reads.
class Packet {
 public:
  Packet() = default;
  explicit Packet(std::string bytes) : bytes_(std::move(bytes)), is_reading_(true) {}

  bool is_reading() const { return is_reading_; }
  const std::string& bytes() const { return bytes_; }
  /// False if more was read than there is.
  bool is_whole() const { return is_whole_; }

  template <class... Values>
  void carry(Values&... values) {
    (carry_one(values), ...);
  }

 private:
  template <class T>
  void carry_one(T& value) {
    if constexpr (std::is_trivially_copyable_v<T>) {
      carry_bytes(&value, sizeof value);
    } else {
      static_assert(std::is_trivially_copyable_v<typename T::value_type>);
      std::size_t count = value.size();
      carry_bytes(&count, sizeof count);
      is_whole_ &= !is_reading_ || count <= bytes_.size();
      value.resize(is_whole_ ? count : 0);
      carry_bytes(value.data(), value.size() * sizeof(typename T::value_type));
    }
  }
  void carry_bytes(void* memory, std::size_t count) {
    if (!is_reading_) return void(bytes_.append(static_cast<const char*>(memory), count));
    is_whole_ &= count <= bytes_.size() - read_;
    if (is_whole_) read_ += bytes_.copy(static_cast<char*>(memory), count, read_);
  }

  std::string bytes_;
  std::size_t read_ = 0;
  bool is_reading_ = false;
  bool is_whole_ = true;
};

}  // namespace jostle
