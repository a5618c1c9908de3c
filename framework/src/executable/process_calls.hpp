#pragma once

#include <map>
#include <string_view>

#include "executable/test_output.hpp"

// What a whole process does and a scenario does not: it starts, exits, handles signals, and asks
// the system for random numbers.

namespace jostle {

/// By the names of the functions that they stand in for. Null for one that is to stay as it is.
std::map<std::string_view, void*> process_stand_ins();

/// From now on the end of a process on fibers ends its round, which its status and its output
/// judge.
void catch_exit(const TestOutput& output);

}  // namespace jostle
