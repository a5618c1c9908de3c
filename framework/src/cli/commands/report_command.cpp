#include "cli/commands/subcommands.hpp"
#include "report/formats/comparison.hpp"
#include "report/formats/formats.hpp"
#include "report/formats/html.hpp"
#include "report/table.hpp"
#include "result/store.hpp"
#include "support/error.hpp"
#include "support/files.hpp"

namespace jostle {
namespace {

enum class ReportFormat : std::uint8_t { html, junit, markdown, csv, table, by_extension };

struct ReportFlags {
  std::vector<std::string> folders;
  std::string out = "-";
  ReportFormat format = ReportFormat::by_extension;
};

ReportFormat format_for(const std::string& out) {
  if (out == "-") return ReportFormat::table;
  constexpr std::array extensions{".html", ".xml", ".md", ".csv", ".txt"};
  const auto* found = std::ranges::find_if(
      extensions, [&](const char* extension) { return lowercase(out).ends_with(extension); });
  if (found == extensions.end())
    reject("--out: {} ends in none of .html, .xml, .md, .csv and .txt; name a --format",
           excerpt_of(out));
  return static_cast<ReportFormat>(found - extensions.begin());
}

/// Names the files that it skips, and adds them to `skipped`.
std::vector<Series> load_series(const std::vector<std::string>& paths,
                                std::vector<std::string>& skipped) {
  StoredResults stored = load_results(paths);
  for (const std::string& error : stored.errors)
    fmt::print(stderr, "jostle: skipped {}\n", skipped.emplace_back(error));
  if (stored.results.empty())
    reject("no result could be read from {}", printable(join(paths, ", ")));
  return collect(std::move(stored.results));
}

ExitStatus report(const ReportFlags& flags) {
  const ReportFormat format =
      flags.format == ReportFormat::by_extension ? format_for(flags.out) : flags.format;
  std::vector<std::string> skipped;
  const std::vector<Series> all = load_series(flags.folders, skipped);
  const std::array renderings{junit_xml, markdown, csv, table_text};
  write_file(flags.out,
             format == ReportFormat::html
                 ? html_page(all, stored_scenes(all), skipped)
                 : renderings.at(static_cast<std::size_t>(format) - 1)(latest_runs(all)));
  return skipped.empty() ? as_claimed : bad_input;
}

}  // namespace

Body declare_report(Command& command) {
  auto flags = std::make_shared<ReportFlags>();
  command.positionals("DIR", flags->folders, "Folders of results, or result files");
  command.text("--out", "FILE", flags->out,
               "Ending in .html, .xml (JUnit), .md or .csv; by default a table is printed");
  command.choice("--format", flags->format, {"html", "junit", "markdown", "csv", "table"},
                 "Whatever the file's name");
  return [flags] { return report(*flags); };
}

Body declare_compare(Command& command) {
  auto folders = std::make_shared<std::vector<std::string>>();
  command.positionals("OLD_NEW", *folders, "Two folders of results, or two result files");
  return [folders] {
    if (folders->size() != 2)
      reject("compare takes the old results and the new, not {}",
             counted(folders->size(), "argument"));
    std::vector<std::string> skipped;
    const std::vector<Result> before = latest_runs(load_series({folders->front()}, skipped));
    const Comparison comparison =
        compare(before, latest_runs(load_series({folders->back()}, skipped)));
    print_out(comparison.text);
    if (comparison.has_new_violation) return claim_violated;
    return skipped.empty() ? as_claimed : bad_input;
  };
}

}  // namespace jostle
