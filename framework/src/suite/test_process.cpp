#include "suite/test_process.hpp"

#include <sys/mman.h>
#include <sys/personality.h>

#include <cstdlib>
#include <filesystem>

#include "result/result_json.hpp"
#include "support/error.hpp"

namespace jostle {
namespace {

void prepare_test(const TestCase& test, TestRequest& request, const std::string& scratch) {
  test.enter();
  request.scratch = scratch;
  request.engine_folder = engine_folder();
  Packet packet;
  request.carry(packet);
  // It stays open for the executable.
  const int file = memfd_create("request", 0);
  write_all(file, packet.bytes());
  setenv(TestRequest::variable, fmt::format("{:04}", file).c_str(), 1);
  const char* folders = std::getenv("LD_LIBRARY_PATH");
  setenv("LD_LIBRARY_PATH",
         (request.engine_folder + (folders == nullptr ? "" : std::string(":") + folders)).c_str(),
         1);
  // The engine reads where each import leads, and no run looks one up again.
  setenv("LD_BIND_NOW", "1", 1);
  // A test that hashes addresses then does the same in a replay. A container may forbid it.
  personality(static_cast<unsigned long>(personality(0xffffffff)) | ADDR_NO_RANDOMIZE);
}

}  // namespace

std::string engine_folder() {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::path folder =
      (fs::read_symlink("/proc/self/exe", error).parent_path() / JOSTLE_LIBRARIES / "jostle/engine")
          .lexically_normal();
  if (!fs::exists(folder / "libjostle_hooks.so", error))
    reject(
        "the engine of tests is not in {}; build the target `compilers`, or install Jostle whole",
        printable(folder.string()));
  return folder;
}

TestProcess::TestProcess(const TestCase& test, TestRequest request, const Topology& cpus)
    : process_(test.command,
               [&] { cpus.confine(), prepare_test(test, request, scratch_.path()); }) {}

Result TestProcess::result() {
  const std::string output = process_.output();
  const std::string_view text = trim(output);
  const std::string_view last = text.substr(text.rfind('\n') + 1);
  if (child().exit_status() == 0 && last.starts_with("{\"")) return parse_result(last);
  const std::string complaint = process_.complaint();
  reject("it gave no result, and ended with {}{}{}", child().fate(), complaint.empty() ? "" : ": ",
         complaint);
}

void TestProcess::become(const TestCase& test, TestRequest request) {
  // Nobody is left to remove it.
  const TemporaryFolder scratch;
  request.is_under_a_debugger = true;
  prepare_test(test, request, scratch.path());
  Process::become(test.command);
}

}  // namespace jostle
