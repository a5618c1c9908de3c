#pragma once

#ifdef __cplusplus
extern "C" {
#else
#include <stdbool.h>
#endif

struct WrappedRing;

/// `capacity` is one less than a power of two.
struct WrappedRing* wrapped_ring_new(unsigned capacity);
void wrapped_ring_delete(struct WrappedRing* ring);
bool wrapped_ring_enqueue(struct WrappedRing* ring, void* item);
bool wrapped_ring_dequeue(struct WrappedRing* ring, void** item);

#ifdef __cplusplus
}
#endif
