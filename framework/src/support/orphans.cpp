#include "support/orphans.hpp"

#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

namespace jostle {

namespace {

/// For a kernel that keeps no lists of children.
std::vector<pid_t> search_for_children(pid_t process) {
  std::vector<pid_t> children;
  std::error_code gone;
  for (std::filesystem::directory_iterator entry("/proc", gone), end; !gone && entry != end;
       entry.increment(gone)) {
    std::string stat;
    std::getline(std::ifstream(entry->path() / "stat"), stat);
    // After the name in brackets come the state and the parent.
    const std::size_t parent = stat.rfind(')') + 4;
    if (std::isdigit(entry->path().filename().c_str()[0]) != 0 && parent < stat.size() &&
        std::stoi(stat.substr(parent)) == process)
      children.push_back(std::stoi(stat));
  }
  return children;
}

std::vector<pid_t> children_of(pid_t process) {
  if (access("/proc/thread-self/children", R_OK) != 0) return search_for_children(process);
  std::vector<pid_t> children;
  std::error_code gone;
  for (std::filesystem::directory_iterator thread(fmt::format("/proc/{}/task", process), gone), end;
       !gone && thread != end; thread.increment(gone)) {
    std::ifstream list(thread->path() / "children");
    for (pid_t child = 0; list >> child;) children.push_back(child);
  }
  return children;
}

}  // namespace

Orphans::Orphans() : earlier_children_(children_of(getpid())) {
  prctl(PR_GET_CHILD_SUBREAPER, &was_reaper_);
  prctl(PR_SET_CHILD_SUBREAPER, 1);
}

Orphans::~Orphans() { prctl(PR_SET_CHILD_SUBREAPER, was_reaper_); }

std::vector<pid_t> Orphans::adopted() const {
  if (siginfo_t any{}; waitid(P_ALL, 0, &any, WEXITED | WNOHANG | WNOWAIT) != 0) return {};
  std::vector<pid_t> children = children_of(getpid());
  std::erase_if(children, [&](pid_t child) {
    return std::ranges::count(earlier_children_, child) > 0 || getpgid(child) == getpgrp();
  });
  return children;
}

std::vector<pid_t> Orphans::with_descendants() const {
  std::vector<pid_t> all = adopted();
  for (std::size_t i = 0; i < all.size(); ++i) {
    const std::vector<pid_t> children = children_of(all[i]);
    all.insert(all.end(), children.begin(), children.end());
  }
  return all;
}

void Orphans::end_all(pid_t group) const {
  kill(-group, SIGKILL);
  // The children of each that ends are adopted in turn.
  for (std::vector<pid_t> left = adopted(); !left.empty(); left = adopted()) {
    for (const pid_t orphan : left) {
      // One that has become another user's cannot be ended.
      if (kill(orphan, SIGKILL) != 0) return;
      waitpid(orphan, nullptr, 0);
    }
  }
}

}  // namespace jostle
