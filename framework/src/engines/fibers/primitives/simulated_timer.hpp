#pragma once

#include <ctime>

#include "engines/fibers/primitives/clock.hpp"

namespace jostle {

/// When a timer of the kernel's expires, by the simulated clock.
class SimulatedTimer {
 public:
  static bool is_valid(const itimerspec& setting) {
    return is_valid_time(&setting.it_value) && is_valid_time(&setting.it_interval) &&
           setting.it_value.tv_sec >= 0 && setting.it_interval.tv_sec >= 0;
  }

  /// `from` is 0 for a time that is absolute.
  void set(const itimerspec& setting, VirtualTime from) {
    const VirtualTime first = length_of(setting.it_value);
    next_ = first == 0 ? no_timeout : from + first;
    interval_ = length_of(setting.it_interval);
  }

  itimerspec setting(VirtualTime now) const {
    SimulatedTimer ahead = *this;
    ahead.take_expirations(now);
    return {timespec_of(interval_), timespec_of(ahead.next_ == no_timeout ? 0 : ahead.next_ - now)};
  }

  VirtualTime next() const { return next_; }

  /// How often it has expired since this was last asked.
  std::uint64_t take_expirations(VirtualTime now) {
    if (next_ > now) return 0;
    const std::uint64_t count = interval_ == 0 ? 1 : 1 + (now - next_) / interval_;
    next_ = interval_ == 0 ? no_timeout : next_ + count * interval_;
    return count;
  }

 private:
  /// 0 also for one that never ends.
  static VirtualTime length_of(const timespec& time) {
    const VirtualTime length = virtual_time_of(&time);
    return length == no_timeout ? 0 : length - 1;
  }

  VirtualTime next_ = no_timeout;
  VirtualTime interval_ = 0;
};

}  // namespace jostle
