#include <jostle/jostle.hpp>

#include "objects/buffered_queue.hpp"

using namespace jostle;
using objects::BufferedQueue;

// Each queue alone is sequentially consistent, but the condition does not compose.
const Scenario scenario =
    Queue<BufferedQueue>("buffered-queue-pair")
        .objects(2)
        .create([](const Round& round) { return BufferedQueue(round.threads); })
        .enq([](BufferedQueue& queue, Thread me, int item) { queue.enq(me.index, item); })
        .deq([](BufferedQueue& queue, Thread me) { return queue.deq(me.index); })
        .violates(linearizable, sequentially_consistent, quiescently_consistent);
