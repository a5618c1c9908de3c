#include <jostle/jostle.hpp>
#include <optional>
#include <vector>

#include "objects/obstruction_free_deque.hpp"

using namespace jostle;
using Deque = objects::ObstructionFreeDeque;

/// What the deque does when one call runs at a time: each end has its own room.
class DequeModel {
 public:
  explicit DequeModel(std::size_t room) : left_room_(room), right_room_(room) {}

  bool push_left(int item) { return push(left_room_, items_.begin(), item); }
  bool push_right(int item) { return push(right_room_, items_.end(), item); }
  std::optional<int> pop_left() { return pop(left_room_, 0); }
  std::optional<int> pop_right() { return pop(right_room_, std::ssize(items_) - 1); }
  bool operator==(const DequeModel&) const = default;

 private:
  bool push(std::size_t& room, std::vector<int>::iterator place, int item) {
    if (room == 0) return false;
    --room;
    items_.insert(place, item);
    return true;
  }

  std::optional<int> pop(std::size_t& room, std::ptrdiff_t place) {
    if (items_.empty()) return std::nullopt;
    ++room;
    const int item = items_.begin()[place];
    items_.erase(items_.begin() + place);
    return item;
  }

  std::vector<int> items_;
  std::size_t left_room_;
  std::size_t right_room_;
};

const Scenario scenario = Modelled<Deque, DequeModel>("obstruction-free-deque")
                              .capacity(1, 2, 4)
                              .method("push_left", &Deque::push_left, &DequeModel::push_left)
                              .method("push_right", &Deque::push_right, &DequeModel::push_right)
                              .method("pop_left", &Deque::pop_left, &DequeModel::pop_left)
                              .method("pop_right", &Deque::pop_right, &DequeModel::pop_right)
                              .drained_by("pop_left")
                              .claims(linearizable, obstruction_free)
                              .violates(wait_free, lock_free, starvation_free, deadlock_free);
