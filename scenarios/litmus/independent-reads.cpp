#include <jostle/litmus.hpp>

using namespace jostle;

// Independent reads of independent writes: short of seq_cst, C++ lets two readers disagree on which
// write came first. x86 never does; POWER may.
const Scenario scenario = Litmus("independent-reads")
                              .thread([](Memory& m) { m.store('x', 1, std::memory_order_release); })
                              .thread([](Memory& m) { m.store('y', 1, std::memory_order_release); })
                              .thread([](Memory& m) {
                                m.print(m.load('x', std::memory_order_acquire));
                                m.print(m.load('y', std::memory_order_acquire));
                              })
                              .thread([](Memory& m) {
                                m.print(m.load('y', std::memory_order_acquire));
                                m.print(m.load('x', std::memory_order_acquire));
                              })
                              .violates(weak_memory_safe);
