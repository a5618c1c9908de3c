// Takes over a process that `jostle test` has started, just before the first of its instrumented
// modules runs its static constructors. The process's own stack stays as it is then. The engine
// works on another, and each run is a fork that returns to it.

#include <fmt/format.h>
#include <malloc.h>
#include <sys/mman.h>
#include <ucontext.h>

#include <cstdlib>

#include "executable/subject_modules.hpp"
#include "executable/test_run.hpp"
#include "intercept/stand_in.hpp"
#include "result/result_json.hpp"
#include "result/status.hpp"
#include "support/files.hpp"
#include "support/interrupt.hpp"

// NOLINTBEGIN(bugprone-reserved-identifier)
extern "C" void* __libc_stack_end;

namespace jostle {
namespace {

constinit ucontext_t process_start{};

/// What the test itself starts must find the environment as its user left it.
TestRequest take_request() {
  const Descriptor file(std::atoi(std::getenv(TestRequest::variable)));
  const BigVector<char> bytes = read_file(fmt::format("/proc/self/fd/{}", file.get()));
  Packet packet({bytes.begin(), bytes.end()});
  TestRequest request;
  request.carry(packet);
  if (!packet.is_whole()) reject("the engine is of another release than the jostle command");
  for (const char* name : {TestRequest::variable, "LD_BIND_NOW"}) unsetenv(name);
  std::string folders =
      std::getenv("LD_LIBRARY_PATH") == nullptr ? "" : std::getenv("LD_LIBRARY_PATH");
  if (const std::size_t own = folders.find(request.engine_folder); own != folders.npos)
    folders.erase(own, request.engine_folder.size() + 1);
  if (folders.ends_with(':')) folders.pop_back();
  folders.empty() ? unsetenv("LD_LIBRARY_PATH") : setenv("LD_LIBRARY_PATH", folders.c_str(), 1);
  return request;
}

void return_to_process() {
  if (Simulator* simulator = this_thread.simulator) {
    simulator->steps.scheduler.contexts().adopt_stack(
        reinterpret_cast<std::uintptr_t>(__libc_stack_end));
    prepare_for_library();
  }
  setcontext(&process_start);
}

[[noreturn]] void serve() {
  try {
    const TestRequest request = take_request();
    // All fibers are one thread, and an arena for each would only cost time.
    mallopt(M_ARENA_MAX, 1);
    if (!request.is_under_a_debugger) catch_interrupts();
    print_out("\n" + to_json_line(run_test(request, return_to_process)) + "\n");
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}\n", error.what());
    std::_Exit(bad_input);
  }
  std::_Exit(0);
}

void take_over() {
  constexpr std::size_t stack_bytes = std::size_t{8} << 20;
  ucontext_t engine{};
  getcontext(&engine);
  engine.uc_stack = {mmap(nullptr, stack_bytes, PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0),
                     0, stack_bytes};
  makecontext(&engine, serve, 0);
  swapcontext(&process_start, &engine);
}

void add_late_modules(Simulator& simulator) {
  try {
    prepare_for_library();
    const OutsideSubject outside;
    for (const Module& module : add_new_modules()) redirect_imports(module, simulator);
  } catch (const InputError& error) {
    simulator.steps.give_up(fmt::format("loads a library, and {}", error.what()));
  }
}

}  // namespace

/// Each instrumented source file calls this before its own constructors.
extern "C" void __tsan_init() {
  if (Simulator* simulator = this_thread.simulator) {
    if (!is_subject_code(JOSTLE_CALLER)) add_late_modules(*simulator);
  } else if (std::getenv(TestRequest::variable) != nullptr) {
    take_over();
  }
}

/// The engine outlasts the `exit` of a run, so its statics are never destroyed.
extern "C" [[gnu::visibility("hidden")]] int __wrap___cxa_atexit() { return 0; }
// NOLINTEND(bugprone-reserved-identifier)

}  // namespace jostle
