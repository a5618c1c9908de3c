#include <jostle/litmus.hpp>

using namespace jostle;

// Release and acquire forbid that each load sees the store after the other.
const Scenario scenario = Litmus("load-buffering")
                              .thread([](Memory& m) {
                                m.print(m.load('x', std::memory_order_acquire));
                                m.store('y', 1, std::memory_order_release);
                              })
                              .thread([](Memory& m) {
                                m.print(m.load('y', std::memory_order_acquire));
                                m.store('x', 1, std::memory_order_release);
                              })
                              .claims(sequentially_consistent, weak_memory_safe);
