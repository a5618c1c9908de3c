#include <jostle/jostle.hpp>

#include "objects/counting_network.hpp"

using namespace jostle;
using objects::CountingNetwork;

const Scenario scenario =
    Counter<CountingNetwork>("counting-network")
        .inc([](CountingNetwork& network, Thread me) { return network.inc(me.index); })
        .claims(quiescently_consistent, wait_free)
        .violates(linearizable, sequentially_consistent);
