#include <oneapi/tbb/concurrent_priority_queue.h>

#include <jostle/jostle.hpp>

using namespace jostle;
using TbbHeap = tbb::concurrent_priority_queue<int>;

// Its header calls push and try_pop safe to use concurrently, and promises no kind of progress.
const Scenario scenario = PriorityQueue<TbbHeap>("tbb-priority-queue")
                              .insert([](TbbHeap& heap, int item) { heap.push(item); })
                              .poll(&TbbHeap::try_pop)
                              .claims(linearizable);
