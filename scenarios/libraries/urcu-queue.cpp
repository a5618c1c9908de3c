#include <urcu/wfcqueue.h>

#include <jostle/jostle.hpp>
#include <memory>
#include <optional>

using namespace jostle;

class UrcuQueue {
 public:
  UrcuQueue() { cds_wfcq_init(&head_, &tail_); }
  UrcuQueue(const UrcuQueue&) = delete;
  UrcuQueue& operator=(const UrcuQueue&) = delete;
  ~UrcuQueue() {
    while (deq()) continue;
    cds_wfcq_destroy(&head_, &tail_);
  }

  void enq(int item) {
    cds_wfcq_enqueue(cds_wfcq_head_cast(&head_), &tail_, new Node{{nullptr}, item});
  }

  std::optional<int> deq() {
    const std::unique_ptr<Node> node(static_cast<Node*>(cds_wfcq_dequeue_blocking(&head_, &tail_)));
    return node ? std::optional(node->item) : std::nullopt;
  }

 private:
  struct Node : cds_wfcq_node {
    int item;
  };

  cds_wfcq_head head_{};
  cds_wfcq_tail tail_{};
};

// Its header calls it a queue with a wait-free enqueue and a blocking dequeue. It is precompiled.
const Scenario scenario =
    Queue<UrcuQueue>("urcu-queue").enq(&UrcuQueue::enq).deq(&UrcuQueue::deq).claims(linearizable);
