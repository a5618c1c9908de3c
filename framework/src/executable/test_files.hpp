#pragma once

#include <array>
#include <atomic>
#include <string>
#include <vector>

#include "support/deadline.hpp"
#include "support/descriptor.hpp"
#include "support/shared_memory.hpp"

namespace jostle {

/// Keeps the runs of tests from meeting one another's files. Each run finds its temporary folder
/// empty. One that changes a file elsewhere does so under a lock that all of this user's tests
/// share, and what it creates there is removed before the next.
class TestFiles {
 public:
  /// It names that folder in the environment.
  explicit TestFiles(std::string scratch);
  TestFiles(const TestFiles&) = delete;
  TestFiles& operator=(const TestFiles&) = delete;
  ~TestFiles() = default;

  /// From now on, each run has the lock from its start.
  void run_alone() { log_->is_shared = true; }
  bool runs_alone() const { return log_->is_shared; }
  /// For that lock, in all.
  Seconds waited() const { return waited_; }

  void begin_run();
  /// False if the run was ended since another had the lock.
  bool end_run(bool has_ended_by_itself);

  /// In the process of a run: it is about to create, change or remove a file, or to take a port.
  void enter() { of_run_ = this; }
  enum class Use : bool { changes, may_create };
  static void note_use(int folder, const char* path, Use use);
  static void note_move(int from_folder, const char* from, int to_folder, const char* to);

 private:
  struct Log {
    std::atomic<bool> is_shared{false};
    std::atomic<bool> has_met_another{false};
    /// For each path that the run has used: whether it has created it, as `+` or `=`, the path,
    /// and a zero.
    std::atomic<std::size_t> bytes{0};
    std::array<char, std::size_t{1} << 20> paths;
  };

  void remove_created();
  /// Gives its mark in the log, or null if it needs none.
  char* note(const std::string& path, Use use);

  /// The functions that stand in for the C library's have no other way to it.
  static inline TestFiles* of_run_ = nullptr;
  std::string scratch_;
  Descriptor lock_;
  Shared<Log> log_;
  Seconds waited_{0};
};

}  // namespace jostle
