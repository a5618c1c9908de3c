#include "engines/fibers/verify/choice_tree.hpp"

namespace jostle {

ChoiceTree::Node& ChoiceTree::push(std::uint32_t taken, std::uintptr_t place) {
  if (size_ == nodes_.size()) nodes_.emplace_back();
  Node& node = nodes_[size_++];
  node.taken = taken;
  node.place = place;
  node.has_wait = taken == wait;
  node.settled_at = UINT32_MAX;
  node.tried = 0;
  node.left.clear();
  return node;
}

void ChoiceTree::start(const Path& path) {
  size_ = depth_ = 0;
  for (const std::uint32_t taken : path) push(taken, 0);
  shared_ = size_;
}

bool ChoiceTree::advance() {
  has_diverged_ |= depth_ < size_;
  depth_ = 0;
  while (size_ > shared_ && nodes_[size_ - 1].left.empty()) --size_;
  if (size_ == shared_) return false;
  Node& node = nodes_[size_ - 1];
  node.taken = node.left.back();
  node.left.pop_back();
  ++node.tried;
  return true;
}

std::uint32_t ChoiceTree::branch(std::span<const std::uint32_t> options, std::uintptr_t place) {
  Node& node = push(options.front(), place);
  node.has_wait = options.back() == wait;
  node.left.assign(options.rbegin(), options.rend() - 1);
  ++depth_;
  return node.taken;
}

void ChoiceTree::add_wait(std::uint32_t depth) {
  Node& node = nodes_[depth];
  if (std::exchange(node.has_wait, true)) return;
  if (depth < shared_) return leave_to_others(depth, wait);
  node.left.insert(node.left.begin(), wait);
}

void ChoiceTree::leave_to_others(std::uint32_t depth, std::uint32_t option) {
  Path& path = paths_.emplace_back();
  for (const Node& node : std::span(nodes_).first(depth)) path.push_back(node.taken);
  path.push_back(option);
}

void ChoiceTree::split() {
  for (std::uint32_t depth = shared_; depth < size_; ++depth) {
    if (nodes_[depth].left.empty()) continue;
    for (const std::uint32_t option : std::exchange(nodes_[depth].left, {}))
      leave_to_others(depth, option);
    shared_ = depth + 1;
    return;
  }
}

double ChoiceTree::progress() const {
  double done = 0;
  double share = 1;
  for (const Node& node : std::span(nodes_).first(size_)) {
    share /= static_cast<double>(node.tried + 1 + node.left.size());
    done += share * node.tried;
  }
  return done;
}

}  // namespace jostle
