#include <jostle/jostle.hpp>

#include "objects/spsc_spin_queue.hpp"

using namespace jostle;
using objects::SpscSpinQueue;

const Scenario scenario = Queue<SpscSpinQueue>("spsc-spin-queue")
                              .capacity(1, 2, 4, 16)
                              .enq_wait(&SpscSpinQueue::enq)
                              .deq_wait(&SpscSpinQueue::deq)
                              .single_producer()
                              .single_consumer()
                              .claims(linearizable, deadlock_free);
