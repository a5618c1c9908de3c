#include "cli/subcommands.hpp"
#include "support/error.hpp"

int main(int argc, char** argv) {
  using namespace jostle;
  Command jostle("jostle",
                 "Checks histories of concurrent objects, and reports on scenarios' results.");
  std::vector<std::pair<Command, Body>> subcommands;
  const auto add = [&](const char* name, Body (*declare)(Command&), const char* purpose) {
    Command command = jostle.subcommand(name, purpose);
    subcommands.emplace_back(command, declare(command));
  };
  add("check", declare_check, "Decide the conditions for history files");
  add("convert", declare_convert, "Write a history in one of Jostle's formats");
  add("report", declare_report, "Show stored results");
  return jostle.run(argc, argv, [&] {
    for (const auto& [command, body] : subcommands) {
      if (command.chosen()) return body();
    }
    reject("name a subcommand; see --help");
  });
}
