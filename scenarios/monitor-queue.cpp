#include <jostle/jostle.hpp>

#include "objects/monitor_queue.hpp"

using namespace jostle;
using objects::MonitorQueue;

const Scenario scenario = Queue<MonitorQueue>("monitor-queue")
                              .capacity(1, 2, 4, 16)
                              .enq_wait(&MonitorQueue::enq)
                              .deq_wait(&MonitorQueue::deq)
                              .claims(linearizable, deadlock_free)
                              .violates(wait_free, lock_free, obstruction_free, starvation_free);
