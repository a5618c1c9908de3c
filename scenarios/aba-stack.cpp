#include <jostle/jostle.hpp>

#include "objects/aba_stack.hpp"

using namespace jostle;
using objects::AbaStack;

const Scenario scenario =
    Stack<AbaStack>("aba-stack")
        .create([](const Round& round) { return AbaStack(round.threads, round.calls); })
        .push([](AbaStack& stack, Thread me, int item) { stack.push(me.index, item); })
        .pop([](AbaStack& stack, Thread me) { return stack.pop(me.index); })
        .violates(linearizable);
