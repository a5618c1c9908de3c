#pragma once

#include <vector>

#include "workload/prefix_calls.hpp"

namespace jostle {

/// Follows what a prefix leaves in the object, so that a round after it is judged without its
/// calls.
class PrefixState {
 public:
  /// Rounds stamp their events from here on, and the calls that stand for the prefix come before.
  static constexpr Time first_stamp_of_round = 1 << 20;
  /// Of a user's model only the calls can be kept, so its prefixes are this short.
  static constexpr std::uint32_t longest_for_own_model = 600;

  explicit PrefixState(const Subject& subject) : subject_(subject) {}

  void clear();
  /// False if a sequential object would have answered otherwise.
  bool follow(const ThreadAction& call, Value response);
  /// False after an answer from which the object's contents cannot be told.
  bool is_known() const { return is_known_; }

  /// Puts calls in front of a round's history that bring a fresh object to the same state, as far
  /// as the round could tell. Gives the elements of a container that they leave out.
  std::size_t stand_in_for_prefix(History& history) const;

 private:
  struct Entry {
    ThreadAction call;
    Value response;
    bool is_present = false;
  };

  bool follow_container(const Entry& entry, Op op);
  bool follow_keyed(const Entry& entry, Op op);
  std::vector<std::size_t> elements_that_matter(const History& history) const;
  Call call_of(const Entry& entry) const;

  const Subject& subject_;
  /// The call that added each element, or stored each key, by its number. For the other models,
  /// the calls that made the state.
  std::vector<Entry> entries_;
  /// Of a container: its first element is at or after this one, and its last before that one.
  std::size_t first_ = 0;
  std::size_t end_ = 0;
  std::size_t size_ = 0;
  bool is_known_ = true;
};

}  // namespace jostle
