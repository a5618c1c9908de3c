#include <jostle/jostle.hpp>

#include "objects/atomic_counter.hpp"

using namespace jostle;
using objects::AtomicCounter;

const Scenario scenario = Counter<AtomicCounter>("atomic-counter")
                              .inc(&AtomicCounter::inc)
                              .read(&AtomicCounter::read)
                              .claims(linearizable, wait_free);
