#include <cds/container/msqueue.h>
#include <cds/gc/hp.h>
#include <cds/init.h>

#include <jostle/jostle.hpp>

using namespace jostle;
using CdsQueue = cds::container::MSQueue<cds::gc::HP, int>;

void attach() {
  static const auto* const hazard_pointers = [] {
    cds::Initialize();
    return new cds::gc::HP();
  }();
  static_cast<void>(hazard_pointers);
  cds::threading::Manager::attachThread();
}

// Its header calls it Michael and Scott's lock-free queue. Its scan of the hazard pointers is
// precompiled, so that stays unknown.
// Known: the CAS that moves the head acquires but does not release, so the next dequeuer may reach
// a node without being ordered after its construction.
const Scenario scenario = Queue<CdsQueue>("libcds-ms-queue")
                              .each_thread(attach, cds::threading::Manager::detachThread)
                              .enq([](CdsQueue& queue, int item) { return queue.enqueue(item); })
                              .deq(&CdsQueue::dequeue)
                              .does_not_synchronize("cds::gc::hp::smr::tls")
                              .claims(linearizable)
                              .known_to_violate(race_free, weak_memory_safe);
