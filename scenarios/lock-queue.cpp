#include <jostle/jostle.hpp>

#include "objects/lock_queue.hpp"

using namespace jostle;
using LockQueue = objects::LockQueue<>;

const Scenario scenario = Queue<LockQueue>("lock-queue")
                              .capacity(1, 2, 4, 16)
                              .enq(&LockQueue::enq)
                              .deq(&LockQueue::deq)
                              .claims(linearizable, deadlock_free)
                              .violates(wait_free, lock_free, obstruction_free, starvation_free);
