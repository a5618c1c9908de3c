#include <atomic_queue/atomic_queue.h>

#include <jostle/jostle.hpp>

using namespace jostle;
using Ring = atomic_queue::AtomicQueue<int, 2>;

// Its README calls it a lockless multi-producer, multi-consumer queue on a circular buffer.
// Known: a slot does not say which lap it is for. A producer that stalls between drawing its index
// and filling the slot can be lapped, and then even one producer's elements change places.
const Scenario scenario = Queue<Ring>("atomic-queue")
                              .capacity(2)
                              .enq([](Ring& ring, int item) { return ring.try_push(item); })
                              .deq([](Ring& ring, int& item) { return ring.try_pop(item); })
                              .single_consumer()
                              .promises("per-producer-fifo+spurious-empty+spurious-full")
                              .violates(linearizable, keeps_promise, obstruction_free);
