#pragma once

#include <sys/types.h>

#include <vector>

namespace jostle {

/// While this lives, the processes that this one's children leave behind come to it, so that it can
/// end them. Those children must lead process groups of their own.
class Orphans {
 public:
  Orphans();
  Orphans(const Orphans&) = delete;
  Orphans& operator=(const Orphans&) = delete;
  ~Orphans();

  /// With such children, and all that any of them have started.
  std::vector<pid_t> with_descendants() const;
  /// Once the child that has led `group` is gone.
  void end_all(pid_t group) const;

 private:
  std::vector<pid_t> adopted() const;

  std::vector<pid_t> earlier_children_;
  int was_reaper_ = 0;
};

}  // namespace jostle
