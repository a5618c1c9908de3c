#include "engines/fibers/search/lifetime_findings.hpp"

#include <fmt/format.h>

#include "result/kind.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

Place place_of(const LifetimeEvent& event, Symbols& symbols) {
  const Place own = symbols.place_of(event.frames);
  return own.line != 0 ? own : symbols.nearest_place(event.frames[0]);
}

std::string_view deed_of(StepKind kind) {
  switch (kind) {
    case StepKind::free: return "frees";
    case StepKind::load:
    case StepKind::plain_read: return "reads";
    case StepKind::store:
    case StepKind::plain_write: return "writes";
    case StepKind::update: return "updates";
    default: return "locks, unlocks or waits on";
  }
}

}  // namespace

Finding misuse_finding(const Misuse& misuse, const History& history, Symbols& symbols) {
  Finding finding{kind_of(misuse), "fibers"};
  const Place access = finding.places["access"] = place_of(misuse.access, symbols);
  const Place release = finding.places[misuse.descriptor ? "close" : "free"] =
      place_of(misuse.release, symbols);
  std::string reason = fmt::format("At {}, {} ", access.text(), thread_name(misuse.access.thread));
  if (misuse.descriptor) {
    reason += fmt::format("calls {} on descriptor {}, which {} has closed at {}.", misuse.function,
                          *misuse.descriptor, thread_name(misuse.release.thread), release.text());
  } else {
    const Place allocation = finding.places["allocation"] = place_of(misuse.allocation, symbols);
    reason += fmt::format("{} a block that {} has freed at {}. Its {} were allocated at {}.",
                          deed_of(misuse.kind), thread_name(misuse.release.thread), release.text(),
                          counted(misuse.block_bytes, "byte"), allocation.text());
  }
  finding.witness = last_calls(history, reason);
  finding.history = std::make_shared<History>(history);
  return finding;
}

Finding leak_finding(const Leak& leak, const History& history, Symbols& symbols) {
  Finding finding{leak_free, "fibers"};
  const Place allocation = finding.places["allocation"] = place_of(leak.allocation, symbols);
  finding.witness = last_calls(
      history,
      fmt::format(
          "Once the object is destroyed, nothing points to {} of {}. {} allocated {} at {}.",
          counted(leak.blocks, "block"), counted(leak.bytes, "byte"),
          thread_name(leak.allocation.thread), leak.blocks == 1 ? "it" : "one of them",
          allocation.text()));
  finding.history = std::make_shared<History>(history);
  return finding;
}

}  // namespace jostle
