#include "engines/fibers/runtime/runtime.hpp"

#include <sys/resource.h>

namespace jostle {
namespace {

/// Making and destroying the objects, and judging, in steps.
constexpr std::uint64_t work_of_a_round = 20;
/// Sixteen searches of this size fit on a small machine.
constexpr long most_kilobytes = 512 << 10;
constexpr std::size_t most_blocks = 1 << 21;
/// Looking is a system call, which gets one in some milliseconds.
constexpr std::uint64_t work_between_looks_at_memory = 100'000;

}  // namespace

Runtime::Runtime(const Subject& subject, const Options& options)
    : runner_(subject, options.limits),
      subject_(FiberSubject::make(subject, runner_)),
      objects_(subject.scenario().objects) {
  steps_.orders = options.orders;
  // The unwinder's first use takes steps, which a traced round would otherwise have left out.
  stack_from(nullptr);
  if (options.catches_faults) catch_faults();
}

End Runtime::run(const Plan& plan, Strategy& strategy, RoundMode mode) {
  has_destroyed_ = false;
  if (subject_->start_round(plan, strategy, mode)) {
    if (mode.traced) {
      steps_.heap.take_image();
      traced_objects_ = runner_.objects.save();
      traced_objects_.resize(std::min(traced_objects_.size(), objects_));
    }
    has_destroyed_ = runner_.run_calls() && subject_->end_round(plan);
  }
  if (!subject_->state().has_warm()) steps_.heap.end_round();
  ++rounds_;
  subject_->work += work_of_a_round + steps_.scheduler.steps();
  if (outcome() != End::finished) {
    if (outcome() == End::exited && !steps_.is_process) keep_roots_at_exit();
    subject_->abandon();
    // Its objects may be large, and are never freed.
    next_look_at_memory_ -= std::min(next_look_at_memory_, work_between_looks_at_memory / 16);
  }
  if (work() >= next_look_at_memory_) {
    next_look_at_memory_ = work() + work_between_looks_at_memory;
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    is_memory_high_ = usage.ru_maxrss > most_kilobytes;
  }
  return outcome() == End::exited ? End::finished : outcome();
}

void Runtime::keep_roots_at_exit() {
  has_destroyed_ = true;
  roots_at_exit_ = runner_.simulator.threads.arguments();
  for (std::size_t fiber = 0; fiber < scheduler().fibers().size(); ++fiber) {
    const std::span<const void* const> stack = scheduler().contexts().words_on_stack(fiber);
    roots_at_exit_.insert(roots_at_exit_.end(), stack.begin(), stack.end());
  }
}

std::optional<Leak> Runtime::scan_for_leak() const {
  std::vector<const void*> roots;
  if (outcome() == End::exited) roots = roots_at_exit_;
  for (const auto& [owner, value] : runner_.simulator.threads.locals.registry().specific)
    roots.push_back(value);
  return heap().scan_for_leak(roots);
}

bool Runtime::is_blind() const {
  return std::ranges::any_of(method_steps(), &MethodSteps::calls) &&
         std::ranges::none_of(method_steps(), &MethodSteps::visible);
}

bool Runtime::needs_new_process() const {
  const bool is_late = scheduler().start_time() && scheduler().time_elapsed() > 5 * virtual_year &&
                       !keeps_warm_starts();
  return is_memory_high_ || is_late || Heap::instance().blocks().size() > most_blocks;
}

}  // namespace jostle
