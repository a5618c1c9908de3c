#include <boost/lockfree/stack.hpp>
#include <jostle/jostle.hpp>

using namespace jostle;
using BoostStack = boost::lockfree::stack<int>;

// Boost calls it a multi-writer, multi-reader stack whose push and pop are lock-free.
// Known: a pop reads the plain link of a node that another thread may be reusing.
const Scenario scenario = Stack<BoostStack>("boost-stack")
                              .create([] { return BoostStack(2); })
                              .push([](BoostStack& stack, int item) { return stack.push(item); })
                              .pop([](BoostStack& stack, int& item) { return stack.pop(item); })
                              .claims(linearizable, lock_free)
                              .known_to_violate(race_free);
