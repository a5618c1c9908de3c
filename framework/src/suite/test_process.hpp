#pragma once

#include <optional>
#include <string>

#include "result/result.hpp"
#include "suite/test_case.hpp"
#include "support/process.hpp"
#include "support/temporary_folder.hpp"

namespace jostle {

/// One start of a test's executable, with the engine in place of its hooks.
class TestProcess {
 public:
  TestProcess(const TestCase& test, TestRequest request, const Topology& cpus);

  Child& child() { return process_.child(); }
  bool may_be_copied() const {
    return process_.output().find(TestRequest::may_be_copied) != std::string::npos;
  }
  /// Once it has ended. Rejects if it gave none.
  Result result();

  /// Makes this very process that one, so that its debugger follows.
  [[noreturn]] static void become(const TestCase& test, TestRequest request);

 private:
  TemporaryFolder scratch_;
  Process process_;
};

/// Rejects if the engine of tests is not beside this command.
std::string engine_folder();

}  // namespace jostle
