#pragma once

#include <memory>
#include <optional>

struct slot;

/// A queue with room for one item, which must be above 0.
class Mailbox {
 public:
  Mailbox();
  bool put(int item);
  std::optional<int> take();

 private:
  std::unique_ptr<slot, void (*)(slot*)> slot_;
};
