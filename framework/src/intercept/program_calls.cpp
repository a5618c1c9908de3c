#include "engines/common/real_program.hpp"

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <stdexcept>

#include "intercept/stand_in.hpp"
#include "jostle/codec.hpp"
#include "jostle/detail/harness.hpp"
#include "jostle/program.hpp"
#include "support/random.hpp"

namespace jostle {

namespace {

using FailureText = std::array<char, 1000>;

/// It ends the round of a scenario on fibers, and else returns.
[[gnu::always_inline]] inline FailureText note_failure(const char* what, const char* text,
                                                       const char* file, unsigned line) {
  const char* slash = std::strrchr(file, '/');
  FailureText cause{};
  prepare_for_library();
  std::snprintf(cause.data(), cause.size(), "a failed %s at %.100s:%u%s%.800s%s", what,
                slash == nullptr ? file : slash + 1, line, *text == 0 ? "" : " (", text,
                *text == 0 ? "" : ")");
  // A test's output has the words.
  if (Simulator* simulator = this_thread.simulator;
      simulator != nullptr && !simulator->steps.is_process)
    simulator->steps.crash(cause.data(), JOSTLE_CALLER);
  if (FailureNote::of_process != nullptr) FailureNote::of_process->write(cause.data());
  return cause;
}

}  // namespace

void print(int value) {
  if (Simulator* simulator = this_thread.simulator) {
    simulator->printed.push_back(value);
    simulator->steps.scheduler.note_effect();
    return simulator->steps.trace(StepKind::print, nullptr, JOSTLE_CALLER,
                                  static_cast<std::uint64_t>(value));
  }
  RealProgram* real_program = RealProgram::current();
  if (real_program == nullptr) return;
  // Relaxed, so that it orders nothing for the program.
  const std::uint32_t index = real_program->prints.fetch_add(1, std::memory_order_relaxed);
  if (index < real_program->printed.size()) real_program->printed.at(index) = value;
}

int choose(int count) {
  if (count < 1) throw std::invalid_argument("jostle::choose needs at least one option");
  const auto options = static_cast<std::uint32_t>(count);
  if (Simulator* simulator = this_thread.simulator) {
    Steps& steps = simulator->steps;
    const std::uint32_t chosen = steps.scheduler.choose(Choice::of_program, options);
    steps.scheduler.spins().note_hidden_change();
    steps.scheduler.note_effect();
    steps.trace(StepKind::choose, nullptr, JOSTLE_CALLER, chosen);
    return static_cast<int>(chosen);
  }
  RealProgram* real_program = RealProgram::current();
  if (real_program == nullptr) return 0;
  // Relaxed, for the same reason.
  return static_cast<int>(mix(real_program->random.fetch_add(1, std::memory_order_relaxed)) %
                          options);
}

void assume(bool condition) {
  if (condition) return;
  if (Simulator* simulator = this_thread.simulator) {
    if (StepObserver* observer = simulator->steps.observer) observer->drop(JOSTLE_CALLER);
    simulator->steps.scheduler.end(End::dropped);
  }
  RealProgram* real_program = RealProgram::current();
  if (real_program == nullptr)
    throw std::logic_error("jostle::assume is only for the body of a program");
  real_program->is_dropped = true;
  std::_Exit(0);
}

void detail::note_thread_taken() {
  if (Simulator* simulator = this_thread.simulator) simulator->steps.note_identity();
}

bool detail::is_in_program() {
  return this_thread.simulator != nullptr || FailureNote::of_process != nullptr;
}

void detail::fail(const char* text, const char* file, int line) {
  std::fprintf(stderr, "%s\n",
               note_failure("check", text, file, static_cast<unsigned>(line)).data());
  std::abort();
}

void detail::throw_torn_element() { throw TornElement(); }
void detail::throw_safety_violation(const char* sentence) { throw SafetyViolation(sentence); }

// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name)
extern "C" [[gnu::weak]] void __assert_fail(const char* text, const char* file, unsigned line,
                                            const char* function) noexcept {
  note_failure("assertion", text, file, line);
  static constinit std::atomic<void*> known{nullptr};
  reinterpret_cast<decltype(&__assert_fail)>(next_definition("__assert_fail", known))(
      text, file, line, function);
  std::abort();
}

}  // namespace jostle
