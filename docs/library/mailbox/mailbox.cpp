#include "mailbox.hpp"

#include "slot.h"

Mailbox::Mailbox() : slot_(slot_new(), slot_free) {}

bool Mailbox::put(int item) { return slot_fill(slot_.get(), item) != 0; }

std::optional<int> Mailbox::take() {
  const int item = slot_empty(slot_.get());
  return item == 0 ? std::nullopt : std::optional(item);
}
