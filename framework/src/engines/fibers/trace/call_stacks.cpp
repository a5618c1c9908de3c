#include "engines/fibers/trace/call_stacks.hpp"

#include <map>
#include <set>

namespace jostle {

std::vector<bool> executors_steps(std::span<const Step* const> steps, Symbols& symbols) {
  std::vector<std::vector<StackFrame>> stacks;
  std::set<std::string> test_files;
  for (const Step* step : steps) {
    const std::vector<StackFrame>& stack =
        stacks.emplace_back(symbols.own_calls(step->stack.returns));
    const auto outermost = std::find_if(stack.rbegin(), stack.rend(), [](const StackFrame& call) {
      return call.function != "main";
    });
    if (step->thread != 0 || stack.empty()) continue;
    test_files.insert(stack.back().place.file);
    // A framework's `main` may be one of the project's own.
    if (outermost != stack.rend() && stack.size() > 2) test_files.insert(outermost->place.file);
  }
  std::vector<bool> flags;
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const auto is_of_test = [&](const StackFrame& call) {
      return test_files.contains(call.place.file);
    };
    flags.push_back(steps[i]->thread != 0 && !test_files.empty() &&
                    std::ranges::none_of(stacks[i], is_of_test));
  }
  return flags;
}

void add_stacks(std::span<const Step* const> steps, std::span<TraceLine> lines, Symbols& symbols) {
  std::map<std::uint32_t, std::vector<StackFrame>> callers;
  const TraceLine* before = nullptr;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    TraceLine& line = lines[i];
    if (line.is_minor) continue;
    const bool is_at_switch = before == nullptr || before->thread != line.thread ||
                              i + 1 == lines.size() || lines[i + 1].thread != line.thread;
    before = &line;
    const bool is_at_fault = line.at_fault || steps[i]->kind == StepKind::crash;
    std::vector<StackFrame> stack = symbols.own_calls(steps[i]->stack.returns);
    if ((!is_at_switch && !is_at_fault) || stack.size() < 2) continue;
    // A thread that is still in the same calls has been shown there.
    std::vector<StackFrame> outer = stack;
    outer[0].place = {};
    if (std::exchange(callers[steps[i]->thread], outer) != outer || is_at_fault)
      line.stack = std::move(stack);
  }
}

std::vector<ThreadOrigin> origins_of(const Runtime& runtime, std::span<const TraceLine> lines,
                                     Symbols& symbols) {
  std::vector<ThreadOrigin> named;
  const std::vector<Tracer::Origin>& origins = runtime.tracer().origins();
  for (std::size_t thread = 0;
       thread < origins.size() && runtime.subject().name_of_calls() != nullptr; ++thread) {
    const std::string name = thread_name(thread);
    const auto shows_it = [&](const TraceLine& line) {
      return line.thread == name && !line.is_minor;
    };
    const std::vector<StackFrame> stack = symbols.own_calls(origins[thread].frames);
    if (!stack.empty() && std::ranges::any_of(lines, shows_it))
      named.push_back({name, thread_name(origins[thread].parent), stack});
  }
  return named;
}

}  // namespace jostle
