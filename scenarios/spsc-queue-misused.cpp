#include <jostle/jostle.hpp>

#include "objects/spsc_queue.hpp"

using namespace jostle;
using objects::SpscQueue;

// The roles are left out, so every thread enqueues and dequeues.
const Scenario scenario =
    Queue<SpscQueue>("spsc-queue-misused")
        .capacity(1, 2, 4, 16)
        .enq(&SpscQueue::enq)
        .deq(&SpscQueue::deq)
        .violates(linearizable, sequentially_consistent, quiescently_consistent);
