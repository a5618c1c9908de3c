#include <boost/lockfree/queue.hpp>
#include <jostle/jostle.hpp>

using namespace jostle;
using BoostQueue = boost::lockfree::queue<int>;

// Boost calls it a multi-writer, multi-reader queue whose push and pop are lock-free.
// Known: its free list writes plainly over nodes that other threads may still read.
const Scenario scenario = Queue<BoostQueue>("boost-queue")
                              .create([] { return BoostQueue(2); })
                              .enq([](BoostQueue& queue, int item) { return queue.push(item); })
                              .deq([](BoostQueue& queue, int& item) { return queue.pop(item); })
                              .claims(linearizable, lock_free)
                              .known_to_violate(race_free, weak_memory_safe);
