#include <cds/container/msqueue.h>

#include <jostle/jostle.hpp>

#include "libcds_threads.hpp"

using namespace jostle;
using CdsQueue = cds::container::MSQueue<cds::gc::HP, int>;

// Its header calls it Michael and Scott's lock-free queue. Its scan of the hazard pointers is
// precompiled, so that stays unknown.
// Known: the CAS that moves the head acquires but does not release, so the next dequeuer may reach
// a node without being ordered after its construction.
const Scenario scenario = with_hazard_pointers(Queue<CdsQueue>("libcds-ms-queue"))
                              .enq([](CdsQueue& queue, int item) { return queue.enqueue(item); })
                              .deq(&CdsQueue::dequeue)
                              .claims(linearizable)
                              .known_to_violate(race_free, weak_memory_safe);
