#include "engines/fibers/primitives/descriptors.hpp"

#include <sys/eventfd.h>
#include <unistd.h>

namespace jostle {

void Descriptors::remove(int file) {
  std::erase(open_, file);
  std::erase(mixed_sets_, file);
  std::erase_if(timers_, [&](const Timer& timer) { return timer.file == file; });
}

Descriptors::Timer* Descriptors::timer_of(int file) {
  const auto timer = std::ranges::find(timers_, file, &Timer::file);
  return timer == timers_.end() ? nullptr : &*timer;
}

void Descriptors::close_all() {
  while (!open_.empty()) {
    close(open_.back());
    remove(open_.back());
  }
}

VirtualTime Descriptors::fire_timers() {
  const VirtualTime now = steps_.scheduler.time();
  VirtualTime first = no_timeout;
  for (Timer& timer : timers_) {
    if (timer.next <= now) {
      const std::uint64_t count = timer.interval == 0 ? 1 : 1 + (now - timer.next) / timer.interval;
      eventfd_write(timer.file, count);
      timer.next = timer.interval == 0 ? no_timeout : timer.next + count * timer.interval;
    }
    first = std::min(first, timer.next);
  }
  return first;
}

}  // namespace jostle
