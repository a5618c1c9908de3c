#include "engines/common/real_program.hpp"

namespace jostle {
namespace {

/// Each thread that the program starts must find it.
constinit RealProgram* of_process = nullptr;

}  // namespace

RealProgram* RealProgram::current() { return of_process; }

void RealProgram::run_in_this_process() { of_process = this, FailureNote::of_process = &failure; }

}  // namespace jostle
