#include <jostle/jostle.hpp>

#include "objects/buffered_queue.hpp"

using namespace jostle;
using objects::BufferedQueue;

const Scenario scenario =
    Queue<BufferedQueue>("buffered-queue")
        .create([](const Round& round) { return BufferedQueue(round.threads); })
        .enq([](BufferedQueue& queue, Thread me, int item) { queue.enq(me.index, item); })
        .deq([](BufferedQueue& queue, Thread me) { return queue.deq(me.index); })
        .claims(sequentially_consistent)
        .violates(linearizable, quiescently_consistent);
