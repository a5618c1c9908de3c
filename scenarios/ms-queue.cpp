#include <jostle/jostle.hpp>

#include "objects/ms_queue.hpp"

using namespace jostle;
using objects::MsQueue;

const Scenario scenario =
    Queue<MsQueue>("ms-queue")
        .create([](const Round& round) { return MsQueue(round.threads); })
        .enq([](MsQueue& queue, Thread me, int item) { queue.enq(me.index, item); })
        .deq([](MsQueue& queue, Thread me) { return queue.deq(me.index); })
        .claims(linearizable, lock_free, linearizes_at_marks)
        .violates(wait_free, starvation_free);
