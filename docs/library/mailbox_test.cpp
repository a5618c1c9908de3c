#include <jostle/jostle.hpp>

#include "mailbox.hpp"

const jostle::Scenario scenario =
    jostle::Queue<Mailbox>("mailbox").capacity(1).enq(&Mailbox::put).deq(&Mailbox::take);
