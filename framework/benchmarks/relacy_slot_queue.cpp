// The slot queue in Relacy's types: 3 threads of 3 calls under its random scheduler, with no check
// of the history. Prints its schedules a second of CPU time.
#include <array>
#include <cstdio>
#include <ctime>
#include <sstream>

// Relacy redefines common words, so it comes after the standard library.
#include <relacy/relacy.hpp>

namespace {

class SlotQueueTest : public rl::test_suite<SlotQueueTest, 3> {
 public:
  void before() {
    for (auto& slot : slots_) slot($) = 0;
    head_($) = 0;
    tail_($) = 0;
  }

  void thread(unsigned index) {
    for (unsigned call = 0; call < 3; ++call) {
      if ((index + call) % 2 == 0) {
        enq(1 + 3 * index + call);
      } else {
        deq();
      }
    }
  }

 private:
  void enq(unsigned item) {
    unsigned slot = tail_($).load(rl::mo_seq_cst);
    while (!tail_($).compare_exchange_strong(slot, slot + 1, rl::mo_seq_cst)) continue;
    slots_[slot]($).store(item, rl::mo_seq_cst);
  }

  unsigned deq() {
    for (;;) {
      unsigned slot = head_($).load(rl::mo_seq_cst);
      const unsigned item = slots_[slot]($).load(rl::mo_seq_cst);
      if (item == 0 || head_($).compare_exchange_strong(slot, slot + 1, rl::mo_seq_cst))
        return item;
    }
  }

  std::array<rl::atomic<unsigned>, 10> slots_;
  rl::atomic<unsigned> head_;
  rl::atomic<unsigned> tail_;
};

}  // namespace

int main() {
  std::ostringstream unheard;
  rl::test_params params;
  params.iteration_count = 400000;
  params.output_stream = params.progress_stream = &unheard;
  const std::clock_t start = std::clock();
  const bool passed = rl::simulate<SlotQueueTest>(params);
  const double took = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  std::printf("%f\n", static_cast<double>(params.iteration_count) / took);
  return passed ? 0 : 1;
}
