#include "executable/process_calls.hpp"

#include <sys/random.h>

#include <spawn.h>
#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "engines/fibers/runtime/assembly_traps.hpp"
#include "engines/fibers/runtime/faults.hpp"
#include "intercept/descriptor_calls.hpp"
#include "intercept/signals.hpp"

namespace jostle {
namespace {

/// The C library calls the handlers of `exit` with nothing of the caller's.
struct Process {
  const TestOutput* output = nullptr;
  int (*main)(int, char**, char**) = nullptr;
  int quick_status = 0;
};
constinit Process process;

void end_round_by_exit(int status) {
  Simulator* simulator = this_thread.simulator;
  if (simulator == nullptr) return;
  prepare_for_library();
  std::optional<std::string> failure;
  bool lacks_test = false;
  {
    const OutsideSubject outside;
    failure = process.output->failure(status & 0xff);
    lacks_test = process.output->lacks_test();
  }
  if (lacks_test) simulator->steps.give_up("has no test of that name when it is run");
  if (failure) simulator->steps.crash(failure->c_str(), nullptr);
  simulator->steps.end(End::exited, "");
}

[[noreturn]] void exit_at_once(int status) {
  end_round_by_exit(status);
  std::_Exit(status);
}

[[noreturn]] void exit_quickly(int status) {
  process.quick_status = status;
  prepare_for_library();
  std::quick_exit(status);
}

/// The code above `main` is the C library's.
int start_main(decltype(process.main) main, int count, char** arguments, void* a, void* b, void* c,
               void* d) {
  process.main = main;
  const auto call_main = [](int argc, char** argv, char** environment) {
    const int status = process.main(argc, argv, environment);
    return prepare_for_library(), status;
  };
  static constinit std::atomic<void*> known{nullptr};
  prepare_for_library();
  return reinterpret_cast<decltype(&start_main)>(next_definition("__libc_start_main", known))(
      call_main, count, arguments, a, b, c, d);
}

template <decltype(&posix_spawn) Real>
int spawn(pid_t* child, const char* path, const posix_spawn_file_actions_t* actions,
          const posix_spawnattr_t* attributes, char* const* arguments, char* const* environment) {
  note_child_process();
  prepare_for_library();
  return Real(child, path, actions, attributes, arguments, environment);
}

// Signals. The engine needs those of a crash, and its timer's.

bool is_engines_signal(int signal) {
  return this_thread.simulator != nullptr &&
         (signal == SIGVTALRM || std::ranges::count(FaultHandlers::signals, signal) > 0);
}

int set_action(int signal, const struct sigaction* action, struct sigaction* old) {
  prepare_for_library();
  if (action == nullptr || !is_engines_signal(signal)) return jostle_sigaction(signal, action, old);
  // A framework's handler would only stand between a crash and its trace.
  const bool is_wanted =
      action->sa_handler != SIG_DFL &&
      !is_in_any_of(test_modules.framework_code, reinterpret_cast<void*>(action->sa_handler));
  if (is_wanted && signal == SIGVTALRM && action->sa_handler != SIG_IGN)
    this_thread.simulator->steps.give_up("handles SIGVTALRM, which fibers need");
  const int status = sigaction(signal, is_wanted && signal != SIGVTALRM ? action : nullptr, old);
  if (signal == SIGILL) handle_traps();
  if (!is_wanted && signal != SIGVTALRM) FaultHandlers::handle(signal);
  return status;
}

sighandler_t set_handler(int signal, sighandler_t handler) {
  prepare_for_library();
  if (!is_engines_signal(signal)) return jostle_signal(signal, handler);
  struct sigaction action {};
  struct sigaction old {};
  action.sa_handler = handler;
  // It may be what an earlier call gave back.
  if (reinterpret_cast<void*>(handler) == reinterpret_cast<void*>(FaultHandlers::on_fault))
    action.sa_handler = SIG_DFL;
  return set_action(signal, &action, &old) == 0 ? old.sa_handler : SIG_ERR;
}

int set_handler_stack(const stack_t* stack, stack_t* old) {
  return prepare_for_library(),
         sigaltstack(this_thread.simulator == nullptr ? stack : nullptr, old);
}

// Random numbers are the schedule's, so that a replay gets the same.

ssize_t get_random(void* bytes, std::size_t count, unsigned flags) {
  Simulator* simulator = this_thread.simulator;
  if (simulator == nullptr) return getrandom(bytes, count, flags);
  report_write(bytes, count);
  for (unsigned char& byte : std::span(static_cast<unsigned char*>(bytes), count))
    byte = static_cast<unsigned char>(simulator->entropy.next());
  simulator->steps.scheduler.spins().note_hidden_change();
  return static_cast<ssize_t>(count);
}

int get_entropy(void* bytes, std::size_t count) {
  constexpr std::size_t most = 256;
  return count > most ? fail_with(EIO) : get_random(bytes, count, 0) < 0 ? -1 : 0;
}

unsigned random_word() {
  unsigned word = 0;
  get_random(&word, sizeof word, 0);
  return word;
}

}  // namespace

std::map<std::string_view, void*> process_stand_ins() {
  const auto at = [](auto* function) { return reinterpret_cast<void*>(function); };
  return {
      {"exit", nullptr},

      {"_exit", at(exit_at_once)},
      {"_Exit", at(exit_at_once)},
      {"quick_exit", at(exit_quickly)},
      {"__libc_start_main", at(start_main)},
      {"posix_spawn", at(spawn<posix_spawn>)},
      {"posix_spawnp", at(spawn<posix_spawnp>)},
      {"sigaction", at(set_action)},
      {"signal", at(set_handler)},
      {"sigaltstack", at(set_handler_stack)},
      {"getrandom", at(get_random)},
      {"getentropy", at(get_entropy)},
      {"arc4random", at(random_word)},
      {"_ZNSt13random_device9_M_getvalEv", at(random_word)},
      {"_ZNSt3__113random_deviceclEv", at(random_word)},
  };
}

void catch_exit(const TestOutput& output) {
  process.output = &output;
  // These are the first to be registered, and so the last to be called.
  on_exit(
      [](int status, void* /*argument*/) {
        prepare_for_library();
        if (this_thread.simulator != nullptr) std::fflush(nullptr);
        end_round_by_exit(status);
      },
      nullptr);
  at_quick_exit([] { end_round_by_exit(process.quick_status); });
  // The child of a test that forks, as a death test does, has one real thread.
  pthread_atfork(nullptr, note_child_process, [] { this_thread.simulator = nullptr; });
}

}  // namespace jostle
