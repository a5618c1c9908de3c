#include <jostle/sync.hpp>

#include "objects/peterson_lock.hpp"
#include "objects/racy_ticket_lock.hpp"
#include "objects/sense_barrier.hpp"
#include "objects/tas_lock.hpp"

using namespace jostle;
using Peterson = objects::PetersonLock<std::memory_order_release, std::memory_order_acquire>;

const Scenario tas =
    Lock<objects::TasLock<std::memory_order_relaxed>>("relaxed-tas-lock").violates(race_free);
const Scenario ticket = Lock<objects::RacyTicketLock>("racy-ticket-lock")
                            .violates(linearizable, race_free, weak_memory_safe);
const Scenario peterson = Lock<Peterson>("release-peterson-lock")
                              .max_threads(2)
                              .lock([](Peterson& lock, Thread me) { lock.lock(me.index); })
                              .unlock([](Peterson& lock, Thread me) { lock.unlock(me.index); })
                              .violates(race_free, weak_memory_safe)
                              .known_to_violate(linearizable);
const Scenario sense = Barrier<objects::SenseBarrier<true>>("late-reset-barrier")
                           .violates(deadlock_free)
                           .known_to_violate(linearizable, race_free, weak_memory_safe);
