#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace objects {

/// Herlihy, Luchangco and Moir's array deque, without back-off. The array is left nulls, items,
/// right nulls. A call first raises the version of the cell beside the one that it changes, so two
/// calls can undo each other's work for ever. An end is full when its nulls are used up.
class ObstructionFreeDeque {
 public:
  /// Starts with `room` free cells at each end.
  explicit ObstructionFreeDeque(std::size_t room) : cells_(2 * room + 2) {
    for (std::size_t i = 0; i < cells_.size(); ++i) cells_[i].store({i <= room ? left : right, 0});
  }

  bool push_left(int item) { return push(left, item); }
  bool push_right(int item) { return push(right, item); }
  std::optional<int> pop_left() { return pop(left); }
  std::optional<int> pop_right() { return pop(right); }

 private:
  /// Each end's null. Items are positive.
  static constexpr int left = -1;
  static constexpr int right = -2;

  struct alignas(8) Cell {
    int item;
    std::uint32_t version;
    bool operator==(const Cell&) const = default;
  };

  /// Cells are counted towards the given end.
  std::atomic<Cell>& cell(int end, std::size_t k) {
    return cells_[end == right ? k : cells_.size() - 1 - k];
  }

  /// Guesses the innermost null of an end.
  std::size_t oracle(int end) {
    std::size_t k = 1;
    while (k + 1 < cells_.size() && cell(end, k).load().item != end) ++k;
    return k;
  }

  static bool replace(std::atomic<Cell>& target, Cell seen, int item) {
    return target.compare_exchange_strong(seen, {item, seen.version + 1});
  }

  bool push(int end, int item) {
    for (;;) {
      const std::size_t k = oracle(end);
      const Cell inner = cell(end, k - 1).load();
      const Cell outer = cell(end, k).load();
      if (inner.item == end || outer.item != end) continue;
      if (k + 1 == cells_.size()) return false;
      if (replace(cell(end, k - 1), inner, inner.item) && replace(cell(end, k), outer, item))
        return true;
    }
  }

  std::optional<int> pop(int end) {
    for (;;) {
      const std::size_t k = oracle(end);
      const Cell inner = cell(end, k - 1).load();
      const Cell outer = cell(end, k).load();
      if (inner.item == end || outer.item != end) continue;
      if (inner.item < 0) {
        if (cell(end, k - 1).load() == inner) return std::nullopt;
      } else if (replace(cell(end, k), outer, end) && replace(cell(end, k - 1), inner, end)) {
        return inner.item;
      }
    }
  }

  std::vector<std::atomic<Cell>> cells_;
};

}  // namespace objects
