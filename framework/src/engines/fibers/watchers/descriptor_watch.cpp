#include "engines/fibers/watchers/descriptor_watch.hpp"

#include <algorithm>

namespace jostle {

LifetimeEvent DescriptorWatch::event_at(const void* pc) const {
  return {scheduler_.current(),
          tracer_.is_on() ? frames_from(pc) : Frames{reinterpret_cast<std::uintptr_t>(pc)}};
}

void DescriptorWatch::note_open(int file) {
  std::erase_if(closes_, [&](const Close& close) { return close.file == file; });
}

void DescriptorWatch::note_close(int file, const void* pc) {
  note_open(file);
  closes_.push_back({file, event_at(pc), tracer_.next_step()});
}

void DescriptorWatch::note_refusal(int file, StepKind kind, const char* function, const void* pc) {
  const auto close = std::ranges::find(closes_, file, &Close::file);
  if (misuse_ || close == closes_.end() || close->event.thread == scheduler_.current()) return;
  misuse_ = {.kind = kind,
             .access = event_at(pc),
             .release = close->event,
             .steps = {tracer_.next_step(), close->step},
             .release_moment = close->step,
             .descriptor = file,
             .function = function};
}

}  // namespace jostle
