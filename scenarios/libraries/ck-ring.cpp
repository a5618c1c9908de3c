#include <jostle/jostle.hpp>
#include <memory>

#include "ck_ring_wrapper.h"

using namespace jostle;

struct CkRing {
  explicit CkRing(std::size_t capacity)
      : ring(wrapped_ring_new(static_cast<unsigned>(capacity)), wrapped_ring_delete) {}
  std::unique_ptr<WrappedRing, void (*)(WrappedRing*)> ring;
};

// Its manual calls it a bounded FIFO buffer. Its atomics are inline assembly, which the hooks
// cannot see, so only real threads test it. Known: an enqueue first reserves its slot, which counts
// towards full but cannot be dequeued. So the ring can report full and then empty, and later
// enqueues wait for one that is stopped.
const Scenario scenario =
    Queue<CkRing, void*>("ck-ring")
        .capacity(1, 3, 15)
        .enq([](CkRing& ck, void* item) { return wrapped_ring_enqueue(ck.ring.get(), item); })
        .deq([](CkRing& ck, void*& item) { return wrapped_ring_dequeue(ck.ring.get(), &item); })
        .promises("queue+spurious-full")
        .known_to_violate(linearizable, obstruction_free);
