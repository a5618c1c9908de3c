#include <oneapi/tbb/concurrent_queue.h>

#include <jostle/jostle.hpp>

using namespace jostle;
using TbbQueue = tbb::concurrent_queue<int>;

// Its header calls it a thread-safe, non-blocking queue.
// Known: calls draw tickets, and a call waits for the holder of an earlier one, even if that thread
// is stopped. So "non-blocking" means only that try_pop does not wait for an element.
const Scenario scenario = Queue<TbbQueue>("tbb-queue")
                              .enq([](TbbQueue& queue, int item) { queue.push(item); })
                              .deq(&TbbQueue::try_pop)
                              .claims(linearizable)
                              .violates(obstruction_free);
