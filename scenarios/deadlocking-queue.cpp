#include <jostle/jostle.hpp>

#include "objects/deadlocking_queue.hpp"

using namespace jostle;
using objects::DeadlockingQueue;

const Scenario scenario =
    Queue<DeadlockingQueue>("deadlocking-queue")
        .enq(&DeadlockingQueue::enq)
        .deq(&DeadlockingQueue::deq)
        .violates(wait_free, lock_free, obstruction_free, starvation_free, deadlock_free);
