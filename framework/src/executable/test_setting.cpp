#include "executable/test_setting.hpp"

#include <csignal>
#include <filesystem>

#include "engines/common/subject_code.hpp"

namespace jostle {

TestSetting::TestSetting(const TestRequest& request) : output(request), files(request.scratch) {
  if (!request.suppressions.empty()) suppressions.add_file(request.suppressions);
}

void TestSetting::enter() {
  // What it starts then ends with it, and a signal to its group reaches nobody else.
  setpgid(0, 0);
  for (const int stop : {SIGINT, SIGTERM}) std::signal(stop, SIG_DFL);
  output.capture();
  files.enter();
}

bool TestSetting::end_round(pid_t process, bool has_ended_by_itself) {
  orphans.end_all(process);
  return files.end_run(has_ended_by_itself);
}

bool TestSetting::is_suppressed(const Step& access, Symbols& symbols) const {
  if (is_subject_static(access.address) &&
      suppressions.match(demangled(symbols.symbol_at(access.address)), false))
    return true;
  bool is_innermost = true;
  for (const std::uintptr_t address : access.stack.returns) {
    if (address == 0) break;
    if (suppressions.match(symbols.module_at(address), is_innermost)) return true;
    for (const StackFrame& call : symbols.calls_at(address)) {
      const std::string file =
          call.place.line == 0 ? "" : std::filesystem::path(project_folder()) / call.place.file;
      // ThreadSanitizer's names end before their parameters only in C.
      for (const std::string& name :
           {call.function, call.function.substr(0, call.function.find('(')), file}) {
        if (suppressions.match(name, is_innermost)) return true;
      }
      is_innermost = false;
    }
  }
  return false;
}

bool TestSetting::excuses(const Step& earlier, const Step& later, Symbols& symbols) const {
  return std::ranges::any_of(std::array{&earlier, &later}, [&](const Step* access) {
    // Of precompiled code within a module only the calls of memcpy and its like are seen, and not
    // the loads and stores that order them.
    const std::uintptr_t pc = access->stack.returns[0];
    return (is_subject_code(reinterpret_cast<const void*>(pc)) && symbols.is_precompiled(pc)) ||
           (!suppressions.is_empty() && is_suppressed(*access, symbols));
  });
}

}  // namespace jostle
