#pragma once

#include <vector>

#include "support/random.hpp"
#include "workload/plan.hpp"
#include "workload/subject.hpp"

namespace jostle {

/// A steady load for measuring speed: no pauses, barriers or read-out, and about `calls` calls a
/// thread. Threads of a container put and take in turn where their roles let them, and otherwise
/// each does its one job; other objects get an even mix of their methods.
Plan steady_load(const Subject& subject, std::size_t threads, std::size_t calls, Random random);

}  // namespace jostle
