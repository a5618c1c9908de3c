#include "engines/threads/other_stacks.hpp"

#include <elfutils/libdwfl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <fstream>

#include <memory>

namespace jostle {
namespace {

/// A fork copies it, and `exec` makes it anew.
std::string auxiliary_vector_of(pid_t process) {
  std::ifstream file(fmt::format("/proc/{}/auxv", process));
  std::string bytes(4096, '\0');
  file.read(bytes.data(), std::ssize(bytes));
  return bytes;
}

}  // namespace

Frames frames_of_other(pid_t process, pid_t thread) {
  static const Dwfl_Callbacks callbacks{dwfl_linux_proc_find_elf, [](auto...) { return -1; },
                                        nullptr, nullptr};
  struct Walk {
    Frames frames = {};
    std::size_t count = 0;
  } walk;
  const std::unique_ptr<Dwfl, void (*)(Dwfl*)> modules(dwfl_begin(&callbacks), dwfl_end);
  if (auxiliary_vector_of(process) != auxiliary_vector_of(getpid()) ||
      dwfl_linux_proc_report(modules.get(), process) != 0 ||
      dwfl_report_end(modules.get(), nullptr, nullptr) != 0 ||
      dwfl_linux_proc_attach(modules.get(), process, false) != 0)
    return {};
  dwfl_getthread_frames(
      modules.get(), thread,
      [](Dwfl_Frame* frame, void* data) -> int {
        auto& [frames, count] = *static_cast<Walk*>(data);
        Dwarf_Addr address = 0;
        if (!dwfl_frame_pc(frame, &address, nullptr)) return DWARF_CB_ABORT;
        frames.at(count) = address;
        return ++count < frames.size() ? DWARF_CB_OK : DWARF_CB_ABORT;
      },
      &walk);
  return walk.frames;
}

}  // namespace jostle
