#include <jostle/jostle.hpp>

#include "objects/slot_queue.hpp"

using namespace jostle;
using objects::SlotQueue;

const Scenario scenario =
    Queue<SlotQueue>("slot-queue")
        .create([](const Round& round) { return SlotQueue(round.calls + 1); })
        .enq(&SlotQueue::enq)
        .deq(&SlotQueue::deq)
        .claims(quiescently_consistent, lock_free)
        .violates(linearizable, sequentially_consistent, wait_free, starvation_free);
