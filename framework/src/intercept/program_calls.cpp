#include "engines/common/real_program.hpp"

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <stdexcept>

#include "intercept/stand_in.hpp"
#include "jostle/program.hpp"
#include "support/random.hpp"

namespace jostle {

namespace {

[[noreturn, gnu::always_inline]] inline void fail_check(const char* what, const char* text,
                                                        const char* file, unsigned line) {
  const char* slash = std::strrchr(file, '/');
  std::array<char, 256> cause{};
  std::snprintf(cause.data(), cause.size(), "a failed %s at %s:%u%s%.150s%s", what,
                slash == nullptr ? file : slash + 1, line, *text == 0 ? "" : " (", text,
                *text == 0 ? "" : ")");
  if (Simulator* simulator = this_thread.simulator)
    simulator->steps.crash(cause.data(), JOSTLE_CALLER);
  RealProgram* real_program = RealProgram::current();
  if (real_program != nullptr && !real_program->has_failed.exchange(true))
    std::memcpy(real_program->failure.data(), cause.data(), cause.size());
  std::fprintf(stderr, "%s\n", cause.data());
  std::abort();
}

}  // namespace

void print(int value) {
  if (Simulator* simulator = this_thread.simulator) {
    simulator->printed.push_back(value);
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
    steps.trace(StepKind::choose, nullptr, JOSTLE_CALLER, chosen);
    return static_cast<int>(chosen);
  }
  RealProgram* real_program = RealProgram::current();
  if (real_program == nullptr) return 0;
  // Relaxed, for the same reason.
  return static_cast<int>(mix(real_program->random.fetch_add(1, std::memory_order_relaxed)) %
                          options);
}

bool detail::is_in_program() {
  return this_thread.simulator != nullptr || RealProgram::current() != nullptr;
}

void detail::fail(const char* text, const char* file, int line) {
  fail_check("check", text, file, static_cast<unsigned>(line));
}

// cmake/redirects.txt sends the instrumented copy's failed assertions here.
extern "C" void jostle_assert_fail(const char* text, const char* file, unsigned line) {
  fail_check("assertion", text, file, line);
}

}  // namespace jostle
