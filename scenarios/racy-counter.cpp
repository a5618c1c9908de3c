#include <jostle/jostle.hpp>

#include "objects/racy_counter.hpp"

using namespace jostle;
using objects::RacyCounter;

const Scenario scenario =
    Counter<RacyCounter>("racy-counter")
        .inc(&RacyCounter::inc)
        .read(&RacyCounter::read)
        .claims(wait_free)
        .violates(linearizable, sequentially_consistent, quiescently_consistent);
