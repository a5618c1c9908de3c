#include <cds/container/rwqueue.h>
#include <cds/container/treiber_stack.h>
#include <cds/container/vyukov_mpmc_cycle_queue.h>
#include <cds/sync/spinlock.h>

#include <jostle/jostle.hpp>
#include <jostle/sync.hpp>

#include "libcds_threads.hpp"

using namespace jostle;

// Its header calls it Treiber's lock-free stack. Its scan of the hazard pointers is precompiled.
using Treiber = cds::container::TreiberStack<cds::gc::HP, int>;
const Scenario treiber = with_hazard_pointers(Stack<Treiber>("libcds-stack"))
                             .push([](Treiber& stack, int item) { return stack.push(item); })
                             .pop(&Treiber::pop)
                             .claims(linearizable);

// Its header calls it a bounded queue, which is not strictly lock-free.
// Known: it confirms full and empty with relaxed loads of the two positions, which may be stale.
using Vyukov = cds::container::VyukovMPMCCycleQueue<int>;
const Scenario vyukov = Queue<Vyukov>("libcds-vyukov-queue")
                            .capacity(2, 4)
                            .enq([](Vyukov& queue, int item) { return queue.enqueue(item); })
                            .deq(&Vyukov::dequeue)
                            .claims(linearizable)
                            .known_to_violate(weak_memory_safe);

// Without NDEBUG, an assertion reads the owner of a spin lock before it has the lock. The library
// hides that race from ThreadSanitizer, and so do these two.
constexpr const char* owner_check = "cds/sync/spinlock.h:147";

// Michael and Scott's queue with one lock for each end.
using TwoLocks = cds::container::RWQueue<int>;
const Scenario two_locks = Queue<TwoLocks>("libcds-two-lock-queue")
                               .enq([](TwoLocks& queue, int item) { return queue.enqueue(item); })
                               .deq(&TwoLocks::dequeue)
                               .benign_race(owner_check)
                               .claims(linearizable);

// The default back-off spins for so long that few trials would fit into a run.
using Spin = cds::sync::spin_lock<cds::backoff::yield>;
const Scenario spin = Lock<Spin>("libcds-spin-lock").benign_race(owner_check);
