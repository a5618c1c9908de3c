#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace jostle {

/// A depth-first walk through the choices of a round. It keeps only the path to the current round,
/// and the options that are left beside that path.
class ChoiceTree {
 public:
  using Path = std::vector<std::uint32_t>;
  /// The option of taking none of the others, and waiting for a store that is yet to be made.
  static constexpr std::uint32_t wait = UINT32_MAX;

  /// Walks the part of the tree below this path.
  void start(const Path& path);
  /// Moves on to the next round; false if there is none.
  bool advance();

  // During a round.
  /// The number of the next choice.
  std::uint32_t depth() const { return depth_; }
  bool is_repeating() const { return depth_ < size_; }
  /// `place` tells this choice from others, in case the subject does not repeat itself.
  std::uint32_t repeat(std::uintptr_t place) {
    Node& node = nodes_[depth_++];
    has_diverged_ |= node.place != place && node.place != 0;
    return node.taken;
  }
  /// Of the choice that is repeated next.
  std::uint32_t next_taken() const { return nodes_[depth_].taken; }
  /// What comes of the choice at that depth is settled by the choices so far.
  void settle(std::uint32_t depth) { nodes_[depth].settled_at = depth_; }
  /// Whether an earlier round has settled the next choice, by choices that this round repeats.
  bool is_next_settled() {
    if (!is_repeating()) return false;
    std::uint32_t& settled_at = nodes_[depth_].settled_at;
    if (settled_at >= size_) settled_at = UINT32_MAX;
    return settled_at != UINT32_MAX;
  }
  /// Gives the first option. There is at least one.
  std::uint32_t branch(std::span<const std::uint32_t> options, std::uintptr_t place);
  /// Adds `wait` to the options of an earlier choice, unless it has been there.
  void add_wait(std::uint32_t depth);

  bool has_diverged() const { return has_diverged_; }
  void note_divergence() { has_diverged_ = true; }

  // For sharing the tree among processes.
  /// Gives up the options that are nearest to the root.
  void split();
  /// The paths that this walk leaves to others. Another walk may name one that ends in `wait` too.
  std::vector<Path> take_paths() { return std::exchange(paths_, {}); }
  /// A guess at the share of this walk that is done.
  double progress() const;

 private:
  struct Node {
    std::uint32_t taken = 0;
    std::uintptr_t place = 0;
    std::uint32_t settled_at = UINT32_MAX;
    bool has_wait = false;
    std::uint32_t tried = 0;
    /// The last is next.
    std::vector<std::uint32_t> left;
  };

  Node& push(std::uint32_t taken, std::uintptr_t place);
  void leave_to_others(std::uint32_t depth, std::uint32_t option);

  /// Those beyond `size_` are kept for their memory.
  std::vector<Node> nodes_;
  std::uint32_t size_ = 0;
  std::uint32_t depth_ = 0;
  /// The choices above this depth are on the paths of other walks too.
  std::uint32_t shared_ = 0;
  bool has_diverged_ = false;
  std::vector<Path> paths_;
};

}  // namespace jostle
