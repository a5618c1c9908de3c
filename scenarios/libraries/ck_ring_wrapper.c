#include "ck_ring_wrapper.h"

#include <ck_ring.h>
#include <stdlib.h>

struct WrappedRing {
  ck_ring_t ring;
  ck_ring_buffer_t slots[];
};

struct WrappedRing* wrapped_ring_new(unsigned capacity) {
  struct WrappedRing* ring = malloc(sizeof *ring + (capacity + 1) * sizeof ring->slots[0]);
  if (ring == NULL) abort();
  ck_ring_init(&ring->ring, capacity + 1);
  return ring;
}

void wrapped_ring_delete(struct WrappedRing* ring) { free(ring); }

bool wrapped_ring_enqueue(struct WrappedRing* ring, void* item) {
  return ck_ring_enqueue_mpmc(&ring->ring, ring->slots, item);
}

bool wrapped_ring_dequeue(struct WrappedRing* ring, void** item) {
  return ck_ring_dequeue_mpmc(&ring->ring, ring->slots, item);
}
