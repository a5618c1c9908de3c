#include "slot.h"

#include <stdatomic.h>
#include <stdlib.h>

struct slot {
  atomic_int item;
};

struct slot* slot_new(void) {
  struct slot* slot = malloc(sizeof *slot);
  atomic_init(&slot->item, SLOT_EMPTY);
  return slot;
}

void slot_free(struct slot* slot) { free(slot); }

int slot_fill(struct slot* slot, int item) {
  int none = SLOT_EMPTY;
  return atomic_compare_exchange_strong(&slot->item, &none, item);
}

/* Broken: two threads may both load the item before either clears it. */
int slot_empty(struct slot* slot) {
  const int item = atomic_load(&slot->item);
  if (item == SLOT_EMPTY) return 0;
  atomic_store(&slot->item, SLOT_EMPTY);
  return item;
}
