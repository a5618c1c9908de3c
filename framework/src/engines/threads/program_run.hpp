#pragma once

#include "engines/common/options.hpp"
#include "result/result.hpp"
#include "support/child.hpp"
#include "workload/subject.hpp"

namespace jostle {

enum class RunEnd : std::uint8_t { ended, deadlocked, cut_short };
enum class FirstThread : bool { waits_for_the_rest, is_the_subjects };
/// It is deadlocked if all the subject's threads sleep with no timeout.
RunEnd await_run(Child& child, Instant deadline, FirstThread first);

/// Runs a program on real threads again and again until the deadline, each time in a new process,
/// so that it finds its globals as they were.
void run_program_on_threads(const Subject& subject, const RunOptions& options, Instant start,
                            Instant deadline, Result& result);

}  // namespace jostle
