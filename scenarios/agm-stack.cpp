#include <jostle/jostle.hpp>

#include "objects/agm_stack.hpp"

using namespace jostle;
using objects::AgmStack;

const Scenario scenario = Stack<AgmStack>("agm-stack")
                              .create([](const Round& round) { return AgmStack(round.calls + 1); })
                              .max_calls(8192)
                              .push(&AgmStack::push)
                              .pop(&AgmStack::pop)
                              .claims(linearizable, wait_free)
                              .marks("stored")
                              .violates(linearizes_at_marks);
