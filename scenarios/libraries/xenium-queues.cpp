#include <jostle/jostle.hpp>
#include <jostle/work_stealing_deque.hpp>
#include <xenium/chase_work_stealing_deque.hpp>
#include <xenium/michael_scott_queue.hpp>
#include <xenium/ramalhete_queue.hpp>
#include <xenium/reclamation/generic_epoch_based.hpp>
#include <xenium/reclamation/hazard_eras.hpp>
#include <xenium/reclamation/hazard_pointer.hpp>
#include <xenium/reclamation/lock_free_ref_count.hpp>
#include <xenium/reclamation/quiescent_state_based.hpp>
#include <xenium/reclamation/stamp_it.hpp>
#include <xenium/vyukov_bounded_queue.hpp>

using namespace jostle;
namespace policy = xenium::policy;
namespace reclamation = xenium::reclamation;

// Its header calls it a lock-free FIFO queue. Here it tests each way of reclaiming nodes.
template <class Reclaimer>
auto ms_queue(const char* name) {
  using Object = xenium::michael_scott_queue<int, policy::reclaimer<Reclaimer>>;
  return Queue<Object, int>(name)
      .enq(&Object::push)
      .deq(&Object::try_pop)
      .claims(linearizable, lock_free);
}

const Scenario pointers = ms_queue<reclamation::hazard_pointer<>>("xenium-hazard-pointers");
const Scenario eras = ms_queue<reclamation::hazard_eras<>>("xenium-hazard-eras");
const Scenario epochs = ms_queue<reclamation::epoch_based<>>("xenium-epochs");
const Scenario counts = ms_queue<reclamation::lock_free_ref_count<>>("xenium-reference-counts");
// Known: a thread that finds the epoch already advanced frees its nodes without acquiring.
const Scenario quiescence = ms_queue<reclamation::quiescent_state_based>("xenium-quiescent-states")
                                .known_to_violate(race_free);
// Known: a thread that leaves the list reads its neighbour's stamp relaxed, and may get an old one
// that is still marked as pending. An assertion rejects that. And no fence keeps a thread that has
// just entered from reading an old head, which is being freed.
const Scenario stamps = ms_queue<reclamation::stamp_it>("xenium-stamp-it")
                            .known_to_violate(race_free, weak_memory_safe);

// Its header calls it a lock-free FIFO queue. Small nodes, so that short rounds use several.
// Known: a dequeue that finds a node used up may read its old, null link, and report empty.
using Ramalhete = xenium::ramalhete_queue<int*, policy::reclaimer<reclamation::epoch_based<>>,
                                          policy::entries_per_node<2>, policy::pop_retries<1>>;
const Scenario ramalhete = Queue<Ramalhete>("xenium-ramalhete-queue")
                               .enq(&Ramalhete::push)
                               .deq(&Ramalhete::try_pop)
                               .claims(linearizable, lock_free)
                               .known_to_violate(weak_memory_safe);

// Its header calls it a bounded FIFO queue, and says that its strong calls are not lock-free.
// Known: it confirms full and empty with relaxed loads of the two positions, which may be stale.
using Vyukov = xenium::vyukov_bounded_queue<int>;
const Scenario vyukov = Queue<Vyukov, int>("xenium-vyukov-queue")
                            .capacity(2, 4)
                            .enq([](Vyukov& queue, int item) { return queue.try_push(item); })
                            .deq(&Vyukov::try_pop)
                            .claims(linearizable)
                            .known_to_violate(weak_memory_safe);

// Its header calls it a lock-free work-stealing deque.
// Known: growing takes each index modulo a mask, not masked with it, and so loses elements.
using Deque = xenium::chase_work_stealing_deque<int, policy::capacity<2>>;
const Scenario deque = WorkStealingDeque<Deque>("xenium-deque")
                           .push(&Deque::try_push)
                           .pop(&Deque::try_pop)
                           .steal(&Deque::try_steal)
                           .violates(linearizable)
                           .known_to_violate(weak_memory_safe);
