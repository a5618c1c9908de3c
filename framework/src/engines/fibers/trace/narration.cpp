#include "engines/fibers/trace/narration.hpp"

#include <fmt/format.h>

#include <set>

#include <cstring>
#include "engines/fibers/memory/atomic.hpp"
#include "engines/fibers/trace/call_stacks.hpp"
#include "engines/fibers/trace/emphasis.hpp"
#include "engines/fibers/trace/memory_names.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

std::string signal_name(std::uint64_t signal) {
  const char* name = sigabbrev_np(static_cast<int>(signal));
  return name == nullptr ? fmt::format("signal {}", signal) : fmt::format("SIG{}", name);
}

std::string system_call_line(const Step& step) {
  std::string text = std::string(step.kind == StepKind::sleep ? "sleeps in " : "") + step.function;
  if (static_cast<int>(step.value) >= 0) text += fmt::format(" on descriptor {}", step.value);
  if (step.writer != 0) text += fmt::format(": {}", strerrorname_np(static_cast<int>(step.writer)));
  return text;
}

class StepNarrator {
 public:
  StepNarrator(const Runtime& runtime, const History& history)
      : runtime_(runtime), history_(history), names_(runtime) {}

  std::string text_of(const Step& step) {
    if (step.function != nullptr) return system_call_line(step);
    switch (step.kind) {
      case StepKind::invoke:
      case StepKind::respond: return call_line(step);
      case StepKind::mark: return "marks its linearization point";
      case StepKind::crash: return "ends with " + runtime_.cause();
      case StepKind::failed_check: return "fails the check";
      case StepKind::free: return "frees " + value(step.address, sizeof step.address);
      case StepKind::yield:
        return step.value == 0
                   ? "yields"
                   : "sleeps for " +
                         duration_text(Seconds(static_cast<double>(step.value) / virtual_second));
      case StepKind::start: return "starts " + thread_name(step.value);
      case StepKind::join:
        return (step.address == 0 ? "waits to join " : "joins ") + thread_name(step.value);
      case StepKind::end: return "ends";
      case StepKind::cancel: return "cancels " + thread_name(step.value);
      case StepKind::send_signal:
        return fmt::format("sends {} to {}", signal_name(step.value),
                           step.other == 0 ? "the process" : thread_name(step.other - 1));
      case StepKind::handle_signal: return "runs its handler of " + signal_name(step.value);
      case StepKind::choose: return fmt::format("chooses {}", step.value);
      case StepKind::print: return fmt::format("prints {}", static_cast<int>(step.value));
      case StepKind::timeout: return "times out";
      case StepKind::spurious_wakeup: return "wakes for no reason, as it always may";
      case StepKind::delay:
        return step.address == 0 ? "is held up for long before it reads the clock"
                                 : "is woken, but held up until its deadline has passed";
      case StepKind::unseen:
        if (step.value == 0) return step.is_step ? "runs inline assembly" : "uses a volatile";
        return "runs precompiled " +
               runtime_.foreign().name_of(reinterpret_cast<const void*>(step.value));
      case StepKind::fence: return "fence" + order_of(step);
      default: return access_line(step, names_.location(step.address));
    }
  }

 private:
  std::string access_line(const Step& step, const std::string& at) {
    const auto text_of_value = [&](std::uint64_t bits) {
      return bits == 0 && names_.holds_pointer(step.address) ? "null" : value(bits, step.size);
    };
    // Blocks are numbered as they first appear, so the order matters.
    const std::string found = step.size == 0 ? "" : text_of_value(step.value);
    const auto other = [&] { return text_of_value(step.other); };
    switch (step.kind) {
      case StepKind::load:
        if (!step.needs_cpp_model)
          return fmt::format("load {}: read {}{}", at, found, order_of(step));
        return fmt::format("load {}: read {}, though {} had stored {}: this load is {}", at, found,
                           thread_name(step.writer), other(),
                           step.order == 0
                               ? "relaxed"
                               : fmt::format("{}, but nothing orders it after that store",
                                             step.order == 5 ? "seq_cst" : "acquire"));
      case StepKind::store:
        return fmt::format("store {}: wrote {}{}{}", at, found, order_of(step), overtaken(step));
      case StepKind::update:
        return fmt::format("update {}: read {}, wrote {}{}{}", at, found, other(), order_of(step),
                           overtaken(step));
      case StepKind::failed_cas:
        if (step.needs_cpp_model) return fmt::format("CAS {} fails for no reason: it is weak", at);
        return fmt::format("CAS {} fails: read {}, expected {}{}", at, found, other(),
                           order_of(step));
      case StepKind::plain_read:
        return step.size == 0 ? "read " + at : fmt::format("plain read {}: {}", at, found);
      case StepKind::plain_write:
        return step.size == 0 ? "write " + at : fmt::format("plain write {}: {}", at, found);
      case StepKind::lock: return "acquires " + at;
      case StepKind::unlock: return "releases " + at;
      case StepKind::sleep: return "sleeps on " + at;
      default:
        return step.value == 0 ? fmt::format("notifies {}, where nobody sleeps", at)
                               : fmt::format("notifies {}, and wakes {}", at, step.value);
    }
  }

  std::string call_line(const Step& step) const {
    const std::string verb = step.kind == StepKind::invoke ? "calls " : "returns from ";
    if (const char* name = runtime_.subject().name_of_calls()) return verb + name;
    const Time invoked = runtime_.calls().at(step.thread, step.call).record.invoked;
    std::string text;
    for (const Call& call : history_.calls) {
      if (call.invoked != invoked) continue;
      if (!text.empty()) text += ", ";
      text += step.kind == StepKind::invoke ? invocation_text(call, history_)
                                            : call_text(call, history_);
    }
    return verb + (text.empty() ? "a bulk call that adds nothing" : text);
  }

  static std::string overtaken(const Step& step) {
    return step.needs_cpp_model
               ? fmt::format(", which takes effect before {}'s store", thread_name(step.writer))
               : "";
  }

  std::string order_of(const Step& step) const {
    return runtime_.mode().follows_cpp()
               ? fmt::format(" ({})", name_of(static_cast<std::memory_order>(step.order)))
               : "";
  }

  /// Addresses differ from run to run, so they get names.
  std::string value(std::uint64_t bits, std::size_t size) {
    constexpr std::uint64_t address_bits = 47;
    if (size == 4) return std::to_string(static_cast<std::int32_t>(bits));
    if (bits >> 32 == 0 || ~bits >> 31 == 0) return std::to_string(static_cast<std::int64_t>(bits));
    const std::uint64_t address = bits & ((std::uint64_t{2} << address_bits) - 1);
    if (address == 0) return fmt::format("null tagged {}", bits >> 48);
    if (address >> 44 == 0 || address >> address_bits != 0) return fmt::format("{:#x}", bits);
    const std::string name = names_.target(address & ~std::uint64_t{3});
    const std::uint64_t tag = (bits >> 48) | (address & 3);
    return tag == 0 ? name : fmt::format("{} tagged {}", name, tag);
  }

  const Runtime& runtime_;
  const History& history_;
  MemoryNames names_;
};

bool is_plain(const Step& step) {
  return step.kind == StepKind::plain_read || step.kind == StepKind::plain_write;
}

/// Volatile accesses are steps even there.
bool is_on_own_stack(const Step& step) {
  return step.address >= step.stack.stack_pointers[0] &&
         step.address < std::ranges::max(step.stack.stack_pointers);
}

bool is_unusual(const Step& step) {
  return step.needs_cpp_model || step.kind == StepKind::spurious_wakeup ||
         step.kind == StepKind::delay || step.kind == StepKind::failed_check ||
         step.kind == StepKind::handle_signal;
}

/// A round that is stuck ends in a long spin, of which a few steps say all.
std::size_t end_of_interest(std::span<const Step> trace) {
  constexpr std::size_t spin_shown = 8;
  std::size_t end = trace.size();
  const auto only_looks = [](const Step& step) {
    return step.kind == StepKind::load || step.kind == StepKind::failed_cas ||
           step.kind == StepKind::yield || step.kind == StepKind::plain_read ||
           (step.kind == StepKind::update && step.value == step.other);
  };
  while (end > 0 && only_looks(trace[end - 1])) --end;
  return std::min(trace.size(), end + spin_shown);
}

struct Narration {
  std::vector<const Step*> steps;
  std::vector<TraceLine> lines;
};

Narration narrate(const Runtime& runtime, const History& history,
                  std::span<const std::uint32_t> stressed, Symbols& symbols) {
  const std::span<const Step> trace = runtime.tracer().steps();
  StepNarrator narrator(runtime, history);
  Narration narration;
  const std::size_t end = stressed.empty() ? end_of_interest(trace) : trace.size();
  for (std::uint32_t i = 0; i < end; ++i) {
    const Step& step = trace[i];
    const Frames& frames = step.stack.returns;
    const bool is_stressed = std::ranges::count(stressed, i) > 0;
    if (is_plain(step) && !is_stressed && step.steps_left_out == 0 &&
        (!step.is_step || is_on_own_stack(step) ||
         symbols.place_of(std::span(frames).first(1)).line == 0))
      continue;
    if (runtime.is_test() && !is_stressed && !is_unusual(step) && step.kind != StepKind::crash &&
        step.kind != StepKind::sleep && step.steps_left_out == 0 &&
        symbols.is_in_a_test_framework(frames))
      continue;
    // The standard library frees much that is no concern of the reader's.
    const Place place =
        step.kind == StepKind::free ? symbols.place_of(frames) : symbols.shown_place(frames);
    narration.steps.push_back(&step);
    narration.lines.push_back({.thread = thread_name(step.thread),
                               .text = narrator.text_of(step),
                               .place = place,
                               .source = symbols.source_at(place),
                               .at_fault = is_unusual(step) || is_stressed,
                               .caller = symbols.caller_of(frames)});
  }
  return narration;
}

/// The accused one last.
std::vector<CallNumber> calls_of(const Witness& witness, const Runtime& runtime,
                                 const History& history) {
  std::vector<ShownCall> shown = witness.with_context();
  if (!witness.calls.empty())
    shown.push_back(witness.blocked.empty() ? witness.calls.back()
                                            : witness.calls[witness.blocked[0].call]);
  std::vector<CallNumber> calls;
  for (const ShownCall& each : shown) {
    if (each.number > history.calls.size()) continue;
    const Call& call = history.calls[each.number - 1];
    if (const LoggedCall* source = runtime.calls().source_of(call))
      calls.emplace_back(source->thread, source->number);
  }
  return calls;
}

TraceLine line_of(Emphasis::Preemption held, const std::vector<TraceLine>& lines) {
  constexpr std::size_t most_named = 3;
  std::set<std::string> others;
  for (std::size_t i = held.last + 1; i < held.resumed; ++i) others.insert(lines[i].thread);
  return {lines[held.last].thread,
          fmt::format("is held up here, while {} run{}",
                      others.size() > most_named ? "the others"
                                                 : join({others.begin(), others.end()}, " and "),
                      others.size() == 1 ? "s" : ""),
          {},
          "",
          true};
}

}  // namespace

std::vector<TraceLine> narrate_fault(const Runtime& runtime, const History& history,
                                     const Finding& finding,
                                     std::span<const std::uint32_t> stressed, Symbols& symbols) {
  const std::size_t most_lines = runtime.subject().tuning().trace_lines;
  const bool is_program = runtime.subject().name_of_calls() != nullptr;
  auto [steps, lines] = narrate(runtime, history, stressed, symbols);
  std::vector<bool> at_fault;
  at_fault.reserve(lines.size());
  for (const TraceLine& line : lines) at_fault.push_back(line.at_fault);
  const Emphasis emphasis =
      emphasize(steps, at_fault,
                is_program ? executors_steps(steps, symbols) : std::vector<bool>(steps.size()),
                calls_of(finding.witness, runtime, history), most_lines);
  for (std::size_t i = 0; i < lines.size(); ++i) lines[i].is_minor = emphasis.is_minor[i];
  if (is_program) add_stacks(steps, lines, symbols);
  // These need no switch: a stale load, a race and a leak can come of any schedule.
  const bool has_other_cause =
      is_progress(finding.kind) || finding.kind == race_free || finding.kind == leak_free ||
      std::ranges::any_of(steps, [](const Step* step) { return step->needs_cpp_model; });
  std::vector<TraceLine> told;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    if (steps[i]->steps_left_out > 0)
      told.push_back(
          {"", fmt::format("... {} not traced ...", counted(steps[i]->steps_left_out, "step"))});
    told.push_back(lines[i]);
    if (const auto held = emphasis.preemption; held && held->last == i && !has_other_cause)
      told.push_back(line_of(*held, lines));
  }
  return told;
}

std::vector<TraceLine> narrate_outcome(const Runtime& runtime, const History& history,
                                       Symbols& symbols) {
  constexpr std::ptrdiff_t at_each_end = 80;
  std::vector<TraceLine> lines = narrate(runtime, history, {}, symbols).lines;
  if (const std::ptrdiff_t more = std::ssize(lines) - 2 * at_each_end; more > 1)
    lines.insert(lines.erase(lines.begin() + at_each_end, lines.end() - at_each_end),
                 {"", fmt::format("... {} steps ...", more)});
  return lines;
}

std::string stance_of(const Runtime& runtime, std::uint32_t thread, Stance stance,
                      Symbols& symbols) {
  const std::span<const Step> trace = runtime.tracer().steps();
  const auto last = std::find_if(trace.rbegin(), trace.rend(),
                                 [&](const Step& step) { return step.thread == thread; });
  const std::string name = thread_name(thread);
  const auto at = [&](std::span<const std::uintptr_t> frames) {
    const Place place = symbols.shown_place(frames);
    return place.line == 0 ? "in its call" : "at " + place.text();
  };
  const std::string place = at(runtime.tracer().whereabouts(thread));
  if (stance == Stance::stopped) return fmt::format("{} is stopped {}", name, place);
  if (last != trace.rend() && last->kind == StepKind::join && last->address == 0)
    return fmt::format("{} waits {} for {} to end", name, place, thread_name(last->value));
  if (last != trace.rend() && last->kind == StepKind::yield && last->value != 0)
    return fmt::format("{} polls {}", name, place);
  if (last == trace.rend() || last->kind != StepKind::sleep)
    return fmt::format("{} spins {}", name, place);
  if (last->function != nullptr)
    return fmt::format("{} sleeps in {} {}", name, last->function, place);
  const auto holder = std::find_if(trace.rbegin(), trace.rend(), [&](const Step& step) {
    return step.address == last->address &&
           (step.kind == StepKind::lock || step.kind == StepKind::unlock);
  });
  const auto follows_a_gap = [](const Step& step) { return step.steps_left_out > 0; };
  if (holder == trace.rend() || holder->kind == StepKind::unlock ||
      std::any_of(trace.rbegin(), holder, follows_a_gap))
    return fmt::format("{} sleeps {}", name, place);
  return fmt::format("{} sleeps {} for a lock that {} took {}", name, place,
                     thread_name(holder->thread), at(holder->stack.returns));
}

}  // namespace jostle
