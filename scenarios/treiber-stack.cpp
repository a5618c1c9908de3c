#include <jostle/jostle.hpp>

#include "objects/treiber_stack.hpp"

using namespace jostle;
using objects::TreiberStack;

const Scenario scenario =
    Stack<TreiberStack>("treiber-stack")
        .create([](const Round& round) { return TreiberStack(round.threads); })
        .push(&TreiberStack::push)
        .pop([](TreiberStack& stack, Thread me) { return stack.pop(me.index); })
        .claims(linearizable, lock_free)
        .violates(wait_free, starvation_free);
