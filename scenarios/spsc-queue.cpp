#include <jostle/jostle.hpp>

#include "objects/spsc_queue.hpp"

using namespace jostle;
using objects::SpscQueue;

const Scenario scenario = Queue<SpscQueue>("spsc-queue")
                              .capacity(1, 2, 4, 16)
                              .enq(&SpscQueue::enq)
                              .deq(&SpscQueue::deq)
                              .single_producer()
                              .single_consumer()
                              .claims(linearizable, wait_free, linearizes_at_marks);
