#include "executable/test_files.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <filesystem>
#include <thread>

#include "engines/common/this_thread.hpp"
#include "support/interrupt.hpp"

namespace jostle {
namespace {

namespace fs = std::filesystem;

int open_lock() {
  std::error_code missing;
  const fs::path path = fs::temp_directory_path(missing) / fmt::format("jostle-{}.lock", getuid());
  return open(path.c_str(), O_RDONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
}

std::string whole_path(int folder, const char* path) {
  std::error_code unknown;
  const fs::path base = *path == '/' ? ""
                        : folder == AT_FDCWD
                            ? fs::current_path(unknown)
                            : fs::read_symlink(fmt::format("/proc/self/fd/{}", folder), unknown);
  return (base / path).lexically_normal();
}

}  // namespace

TestFiles::TestFiles(std::string scratch) : scratch_(std::move(scratch)), lock_(open_lock()) {
  setenv("TMPDIR", scratch_.c_str(), 1);
  // GoogleTest's TempDir has not always added the slash.
  setenv("TEST_TMPDIR", (scratch_ + "/").c_str(), 1);
}

void TestFiles::begin_run() {
  const Instant began = now();
  while (runs_alone() && flock(lock_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK &&
         !interrupted())
    std::this_thread::sleep_for(std::chrono::microseconds(200));
  waited_ += now() - began;
  remove_created();
}

bool TestFiles::end_run(bool has_ended_by_itself) {
  // What the last run of a test leaves may be meant for the next test.
  if (!has_ended_by_itself) remove_created();
  if (runs_alone()) flock(lock_.get(), LOCK_UN);
  std::error_code error;
  if (!fs::is_empty(scratch_, error)) {
    fs::remove_all(scratch_, error);
    fs::create_directory(scratch_, error);
  }
  return !log_->has_met_another.exchange(false) || interrupted();
}

/// A folder goes only if it is empty by then.
void TestFiles::remove_created() {
  const std::string_view all(log_->paths.data(),
                             std::min(log_->bytes.exchange(0), log_->paths.size()));
  for (std::size_t end = all.size(); end > 2;) {
    const std::size_t start = all.rfind('\0', end - 2) + 1;
    if (all[start] == '+') std::remove(std::string(all.substr(start + 1, end - 2 - start)).c_str());
    end = start;
  }
}

char* TestFiles::note(const std::string& path, Use use) {
  const bool is_device = path.starts_with("/dev/") && !path.starts_with("/dev/shm/");
  if (is_device || path.starts_with("/proc/") || (path + "/").starts_with(scratch_ + "/"))
    return nullptr;
  if (!log_->is_shared.exchange(true) && flock(lock_.get(), LOCK_EX | LOCK_NB) != 0 &&
      errno == EWOULDBLOCK) {
    log_->has_met_another = true;
    std::_Exit(0);
  }
  // What was there before the run stays, even if the run replaces it.
  const std::string_view all(log_->paths.data(), std::min(log_->bytes.load(), log_->paths.size()));
  for (const char mark : {'+', '='}) {
    const std::size_t known = all.find(mark + path + '\0');
    if (known != all.npos) return &log_->paths.at(known);
  }
  struct stat status {};
  const bool is_missing = lstat(path.c_str(), &status) != 0 && errno == ENOENT;
  if (is_missing && use == Use::changes) return nullptr;
  const std::string entry = (is_missing ? '+' : '=') + path + '\0';
  const std::size_t at = log_->bytes.fetch_add(entry.size());
  if (at + entry.size() > log_->paths.size()) return log_->bytes -= entry.size(), nullptr;
  entry.copy(&log_->paths.at(at), entry.size());
  return &log_->paths.at(at);
}

void TestFiles::note_use(int folder, const char* path, Use use) {
  if (of_run_ == nullptr || path == nullptr) return;
  const OutsideSubject outside;
  const int error = errno;
  of_run_->note(whole_path(folder, path), use);
  errno = error;
}

void TestFiles::note_move(int from_folder, const char* from, int to_folder, const char* to) {
  if (of_run_ == nullptr || from == nullptr || to == nullptr) return;
  const OutsideSubject outside;
  const int error = errno;
  const char* old = of_run_->note(whole_path(from_folder, from), Use::changes);
  char* mark = of_run_->note(whole_path(to_folder, to), Use::may_create);
  if (old != nullptr && *old == '=' && mark != nullptr) *mark = '=';
  errno = error;
}

}  // namespace jostle
