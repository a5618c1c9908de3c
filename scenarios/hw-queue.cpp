#include <jostle/jostle.hpp>

#include "objects/hw_queue.hpp"

using namespace jostle;
using objects::HwQueue;

const Scenario scenario = Queue<HwQueue>("hw-queue")
                              .create([](const Round& round) { return HwQueue(round.calls + 1); })
                              .max_calls(8192)
                              .enq(&HwQueue::enq)
                              .deq_wait(&HwQueue::deq)
                              .claims(linearizable, lock_free)
                              .marks("stored")
                              .violates(wait_free, starvation_free, linearizes_at_marks);
