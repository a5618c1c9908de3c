#include "engines/fibers/search/narration.hpp"

#include <fmt/core.h>

#include <map>
#include <set>

namespace jostle {
namespace {

class StepNarrator {
 public:
  StepNarrator(const Runtime& runtime, const History& history, bool weak)
      : runtime_(runtime), history_(history), weak_(weak) {}

  std::string text_of(const Step& step) {
    switch (step.kind) {
      case StepKind::invoke:
      case StepKind::respond: return call_line(step);
      case StepKind::mark: return "marks its linearization point";
      case StepKind::crash: return "ends with " + runtime_.simulator().cause();
      case StepKind::free: return "frees " + value(step.address, sizeof step.address);
      case StepKind::yield: return "yields";
      case StepKind::start: return "starts " + thread_name(step.value);
      case StepKind::join:
        return (step.address == 0 ? "waits to join " : "joins ") + thread_name(step.value);
      case StepKind::end: return "ends";
      case StepKind::choose: return fmt::format("chooses {}", step.value);
      case StepKind::print: return fmt::format("prints {}", static_cast<int>(step.value));
      case StepKind::timeout: return "times out";
      case StepKind::spurious_wakeup: return "wakes for no reason, as it always may";
      case StepKind::delay:
        return step.address == 0 ? "is held up for long before it reads the clock"
                                 : "is woken, but held up until its deadline has passed";
      case StepKind::unseen:
        if (step.value == 0) return step.is_step ? "runs inline assembly" : "uses a volatile";
        return "runs precompiled " + runtime_.simulator().foreign_code().name_of(
                                         reinterpret_cast<const void*>(step.value));
      case StepKind::fence: return "fence" + order_of(step);
      default:
        return access_line(
            step,
            fmt::format("@{}",
                        locations_.try_emplace(step.address, locations_.size() + 1).first->second));
    }
  }

 private:
  std::string access_line(const Step& step, const std::string& at) {
    const auto found = [&] { return value(step.value, step.size); };
    const auto other = [&] { return value(step.other, step.size); };
    switch (step.kind) {
      case StepKind::load:
        if (!step.weak) return fmt::format("load {}: read {}{}", at, found(), order_of(step));
        return fmt::format("load {}: read {}, though {} had stored {}: this load is {}", at,
                           found(), thread_name(step.writer), other(),
                           step.order == 0
                               ? "relaxed"
                               : fmt::format("{}, but nothing orders it after that store",
                                             step.order == 5 ? "seq_cst" : "acquire"));
      case StepKind::store:
        return fmt::format("store {}: wrote {}{}{}", at, found(), order_of(step), overtaken(step));
      case StepKind::update:
        return fmt::format("update {}: read {}, wrote {}{}{}", at, found(), other(), order_of(step),
                           overtaken(step));
      case StepKind::failed_cas:
        if (step.weak) return fmt::format("CAS {} fails for no reason: it is weak", at);
        return fmt::format("CAS {} fails: read {}, expected {}{}", at, found(), other(),
                           order_of(step));
      case StepKind::plain_read:
        return step.size == 0 ? "read " + at : fmt::format("plain read {}: {}", at, found());
      case StepKind::plain_write:
        return step.size == 0 ? "write " + at : fmt::format("plain write {}: {}", at, found());
      case StepKind::lock: return "acquires " + at;
      case StepKind::unlock: return "releases " + at;
      case StepKind::sleep: return "sleeps on " + at;
      default:
        return step.value == 0 ? fmt::format("notifies {}, where nobody sleeps", at)
                               : fmt::format("notifies {}, and wakes {}", at, step.value);
    }
  }

  std::string call_line(const Step& step) const {
    if (history_.model == "program")
      return step.kind == StepKind::invoke ? "calls the body" : "returns from the body";
    const Time invoked = runtime_.calls().records(step.thread)[step.call].invoked;
    std::string text;
    for (const Call& call : history_.calls) {
      if (call.invoked != invoked) continue;
      if (!text.empty()) text += ", ";
      text += step.kind == StepKind::invoke ? invocation_text(call, history_)
                                            : call_text(call, history_);
    }
    return (step.kind == StepKind::invoke ? "calls " : "returns from ") +
           (text.empty() ? "a bulk call that adds nothing" : text);
  }

  static std::string overtaken(const Step& step) {
    return step.weak
               ? fmt::format(", which takes effect before {}'s store", thread_name(step.writer))
               : "";
  }

  std::string order_of(const Step& step) const {
    constexpr std::array names{"relaxed", "consume", "acquire", "release", "acq_rel", "seq_cst"};
    return weak_ && step.order < names.size() ? fmt::format(" ({})", names.at(step.order)) : "";
  }

  /// Addresses differ from run to run, so they get names.
  std::string value(std::uint64_t bits, std::size_t size) {
    constexpr std::uint64_t address_bits = 47;
    if (size == 4) return std::to_string(static_cast<std::int32_t>(bits));
    if (bits >> 32 == 0 || ~bits >> 31 == 0) return std::to_string(static_cast<std::int64_t>(bits));
    const std::uint64_t address = bits & ((std::uint64_t{2} << address_bits) - 1);
    if (address >> 44 == 0 || address >> address_bits != 0) return fmt::format("{:#x}", bits);
    const std::string name = fmt::format(
        "p{}",
        pointers_.try_emplace(address & ~std::uint64_t{7}, pointers_.size() + 1).first->second);
    const std::uint64_t tag = (bits >> 48) | (address & 7);
    return tag == 0 ? name : fmt::format("{} tagged {}", name, tag);
  }

  const Runtime& runtime_;
  const History& history_;
  bool weak_;
  std::map<std::uintptr_t, std::size_t> locations_;
  std::map<std::uint64_t, std::size_t> pointers_;
};

bool is_plain(const Step& step) {
  return step.kind == StepKind::plain_read || step.kind == StepKind::plain_write;
}

bool is_unusual(const Step& step) {
  return step.weak || step.kind == StepKind::spurious_wakeup || step.kind == StepKind::delay;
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

/// Which of the `shown` steps a long trace keeps: both ends, and what leads up to a stressed step
/// or to a sleep that never ends.
std::vector<bool> steps_kept(std::span<const Step> trace, const Indices& shown,
                             std::span<const std::uint32_t> stressed) {
  constexpr std::size_t at_each_end = 80;
  constexpr std::size_t lead_up = 12;
  std::vector<bool> kept(shown.size());
  std::set<std::uint32_t> stepped_later;
  std::size_t to_keep = at_each_end;
  for (std::size_t i = shown.size(); i-- > 0;) {
    const Step& step = trace[shown[i]];
    const bool is_its_last = stepped_later.insert(step.thread).second;
    if ((is_its_last && step.kind == StepKind::sleep) || std::ranges::count(stressed, shown[i]) > 0)
      to_keep = std::max(to_keep, lead_up);
    kept[i] = to_keep > 0 || i < at_each_end;
    if (to_keep > 0) --to_keep;
  }
  return kept;
}

}  // namespace

std::vector<TraceLine> narrate(const Runtime& runtime, const History& history, bool weak,
                               std::span<const std::uint32_t> stressed, Symbols& symbols) {
  const std::span<const Step> trace = runtime.tracer().steps();
  const auto is_stressed = [&](std::uint32_t i) { return std::ranges::count(stressed, i) > 0; };
  const Indices shown =
      indices_where(stressed.empty() ? end_of_interest(trace) : trace.size(), [&](std::uint32_t i) {
        return !is_plain(trace[i]) || is_stressed(i) ||
               (trace[i].is_step &&
                symbols.place_of(std::span(trace[i].frames).first(1)).line != 0);
      });
  StepNarrator narrator(runtime, history, weak);
  std::vector<TraceLine> lines;
  const std::vector<bool> kept = steps_kept(trace, shown, stressed);
  for (std::size_t i = 0; i < shown.size(); ++i) {
    const std::size_t gap_began = i;
    // The last step is always kept.
    while (!kept[i]) ++i;
    if (i > gap_began) lines.push_back({"", fmt::format("... {} steps ...", i - gap_began)});
    const Step& step = trace[shown[i]];
    const Place place = symbols.place_of(step.frames);
    lines.push_back({thread_name(step.thread), narrator.text_of(step), place,
                     symbols.source_at(place), is_unusual(step) || is_stressed(shown[i])});
  }
  return lines;
}

std::string stance_of(const Runtime& runtime, std::uint32_t thread, bool is_stopped,
                      Symbols& symbols) {
  const std::span<const Step> trace = runtime.tracer().steps();
  const auto last = std::find_if(trace.rbegin(), trace.rend(),
                                 [&](const Step& step) { return step.thread == thread; });
  const std::string name = thread_name(thread);
  const std::string place = symbols.place_of(runtime.tracer().whereabouts(thread)).text();
  if (is_stopped) return fmt::format("{} is stopped at {}", name, place);
  if (last != trace.rend() && last->kind == StepKind::join && last->address == 0)
    return fmt::format("{} waits at {} for {} to end", name, place, thread_name(last->value));
  if (last == trace.rend() || last->kind != StepKind::sleep)
    return fmt::format("{} spins at {}", name, place);
  const auto holder = std::find_if(trace.rbegin(), trace.rend(), [&](const Step& step) {
    return step.address == last->address &&
           (step.kind == StepKind::lock || step.kind == StepKind::unlock);
  });
  if (holder == trace.rend() || holder->kind == StepKind::unlock)
    return fmt::format("{} sleeps at {}", name, place);
  return fmt::format("{} sleeps at {} for a lock that {} took at {}", name, place,
                     thread_name(holder->thread), symbols.place_of(holder->frames).text());
}

}  // namespace jostle
