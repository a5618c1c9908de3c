#include <jostle/litmus.hpp>

using namespace jostle;

// A store may wait in its core's buffer while the next load goes ahead, so both may print 0.
const Scenario scenario = Litmus("store-buffering")
                              .thread([](Memory& m) {
                                m.store('x', 1, std::memory_order_release);
                                m.print(m.load('y', std::memory_order_acquire));
                              })
                              .thread([](Memory& m) {
                                m.store('y', 1, std::memory_order_release);
                                m.print(m.load('x', std::memory_order_acquire));
                              })
                              .violates(sequentially_consistent, weak_memory_safe);
