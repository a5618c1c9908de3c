#include <jostle/sync.hpp>

#include "objects/peterson_lock.hpp"
#include "objects/sense_barrier.hpp"
#include "objects/tas_lock.hpp"
#include "objects/ticket_lock.hpp"

using namespace jostle;
using Peterson = objects::PetersonLock<>;

const Scenario tas = Lock<objects::TasLock<>>("tas-lock");
const Scenario ticket = Lock<objects::TicketLock>("ticket-lock").claims(starvation_free);
const Scenario peterson = Lock<Peterson>("peterson-lock")
                              .max_threads(2)
                              .lock([](Peterson& lock, Thread me) { lock.lock(me.index); })
                              .unlock([](Peterson& lock, Thread me) { lock.unlock(me.index); })
                              .claims(starvation_free);
const Scenario sense = Barrier<objects::SenseBarrier<>>("sense-barrier");
