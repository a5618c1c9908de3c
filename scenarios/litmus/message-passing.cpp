#include <jostle/litmus.hpp>

using namespace jostle;

// With a relaxed flag, C++ lets B see the flag but not the data. x86 never does; ARM may.
const Scenario scenario = Litmus("message-passing")
                              .thread([](Memory& m) {
                                m.store('d', 42, std::memory_order_relaxed);
                                m.store('f', 1, std::memory_order_relaxed);
                              })
                              .thread([](Memory& m) {
                                m.print(m.load('f', std::memory_order_relaxed));
                                m.print(m.load('d', std::memory_order_relaxed));
                              })
                              .violates(weak_memory_safe);
