#include <jostle/jostle.hpp>

#include "objects/lock_queue.hpp"
#include "objects/ticket_lock.hpp"

using namespace jostle;
using TicketQueue = objects::LockQueue<objects::TicketLock>;

const Scenario scenario = Queue<TicketQueue>("ticket-queue")
                              .capacity(1, 2, 4, 16)
                              .enq(&TicketQueue::enq)
                              .deq(&TicketQueue::deq)
                              .claims(linearizable, starvation_free)
                              .violates(wait_free, lock_free, obstruction_free);
