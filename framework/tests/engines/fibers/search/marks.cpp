// The bundled scenarios try the store of each put as its linearization point. These try the claim.
#include <jostle/jostle.hpp>

#include "objects/agm_stack.hpp"
#include "objects/hw_queue.hpp"

using namespace jostle;
using objects::AgmStack;
using objects::HwQueue;

const Scenario queue = Queue<HwQueue>("broken-hw-claim")
                           .create([](const Round& round) { return HwQueue(round.calls); })
                           .max_calls(8192)
                           .enq(&HwQueue::enq)
                           .deq_wait(&HwQueue::deq)
                           .marks("claimed")
                           .violates(linearizes_at_marks);

const Scenario stack = Stack<AgmStack>("broken-agm-claim")
                           .create([](const Round& round) { return AgmStack(round.calls); })
                           .max_calls(8192)
                           .push(&AgmStack::push)
                           .pop(&AgmStack::pop)
                           .marks("claimed")
                           .violates(linearizes_at_marks);
