#include "cli/subcommands.hpp"
#include "report/store.hpp"
#include "report/table.hpp"
#include "support/error.hpp"
#include "support/files.hpp"

namespace jostle {

Body declare_report(Command& command) {
  auto folders = std::make_shared<std::vector<std::string>>();
  command.positionals("DIR", *folders, "Folders of results, or result files");
  return [folders] {
    const StoredResults stored = load_results(*folders);
    for (const std::string& error : stored.errors)
      fmt::print(stderr, "jostle: skipped {}\n", error);
    if (!stored.results.empty()) print_out(table_text(stored.results));
    return stored.errors.empty() ? as_claimed : bad_input;
  };
}

}  // namespace jostle
