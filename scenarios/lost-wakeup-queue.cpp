#include <jostle/jostle.hpp>

#include "objects/lost_wakeup_queue.hpp"

using namespace jostle;
using objects::LostWakeupQueue;

const Scenario scenario = Queue<LostWakeupQueue>("lost-wakeup-queue")
                              .enq(&LostWakeupQueue::enq)
                              .deq_wait(&LostWakeupQueue::deq)
                              .claims(linearizable)
                              .violates(deadlock_free);
