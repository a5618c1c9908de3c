#include "cli/commands/subcommands.hpp"
#include "support/error.hpp"

int main(int argc, char** argv) {
  using namespace jostle;
  Command jostle(
      "jostle",
      "Runs threaded tests, checks histories of concurrent objects, and reports on the results.");
  std::vector<std::pair<Command, Body>> subcommands;
  const auto add = [&](const char* name, Body (*declare)(Command&), const char* purpose) {
    Command command = jostle.subcommand(name, purpose);
    subcommands.emplace_back(command, declare(command));
  };
  add("test", declare_test, "Run a project's existing tests under many schedules");
  add("check", declare_check, "Decide the conditions for history files");
  add("convert", declare_convert, "Write a history in one of Jostle's formats");
  add("report", declare_report,
      "Turn stored results into a page, JUnit XML, Markdown, CSV or a table");
  add("compare", declare_compare, "List what changed between two sets of results");
  add("soak", declare_soak, "Run scenarios for hours, with a journal to resume from");
  return jostle.run(argc, argv, [&] {
    for (const auto& [command, body] : subcommands) {
      if (command.chosen()) return body();
    }
    reject("name a subcommand; see --help");
  });
}
