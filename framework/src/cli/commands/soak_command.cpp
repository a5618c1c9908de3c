#include <charconv>

#include "cli/check_files.hpp"
#include "cli/commands/subcommands.hpp"
#include "report/table.hpp"
#include "report/terminal.hpp"
#include "soak/campaign.hpp"
#include "support/error.hpp"
#include "support/files.hpp"

namespace jostle {
namespace {

struct SoakFlags {
  CampaignOptions options;
  std::uint64_t seed = 0;
  bool json = false;
};

void parse_shard(const std::string& text, CampaignOptions& options) {
  const char* end = text.data() + text.size();
  const auto first = std::from_chars(text.data(), end, options.shard);
  const bool has_slash = first.ec == std::errc() && first.ptr != end && *first.ptr == '/';
  const auto second = std::from_chars(has_slash ? first.ptr + 1 : end, end, options.shards);
  if (second.ec != std::errc() || second.ptr != end || options.shard >= options.shards ||
      options.shards > 1'000'000) {
    reject("--shard: {} is not I/N with I from 0 to N - 1, such as 0/4", excerpt_of(text));
  }
}

std::string summary_text(const CampaignEnd& end) {
  std::string text = table_text(end.totals);
  for (const Result& result : end.totals) {
    for (const std::string& warning : result.warnings)
      text += fmt::format("\n{}: {}\n", printable(result.name), warning);
    if (status_of(result) == claim_violated)
      text += "\n" + result_text(result, TextStyle::for_output(false));
  }
  return text + "\nFor all findings: " +
         shell_words({"jostle", "report", end.folder, "--out", "report.html"}) + "\n";
}

ExitStatus soak(const SoakFlags& flags) {
  if (flags.options.time == Seconds(0) || flags.options.out.empty())
    reject("soak needs --time and --out");
  const CampaignEnd end = run_campaign(flags.options);
  if (!end.error.empty()) fmt::print(stderr, "jostle: {}\n", end.error);
  ExitStatus status = end.error.empty() ? as_claimed : bad_input;
  for (const Result& result : end.totals) {
    if (flags.json) print_result(result, true);
    status = worse(status, status_of(result));
  }
  if (!flags.json) print_out(summary_text(end));
  return status;
}

}  // namespace

Body declare_soak(Command& command) {
  auto flags = std::make_shared<SoakFlags>();
  CampaignOptions& options = flags->options;
  command.positionals("EXECUTABLE", options.executables,
                      "Scenario executables, or what jostle test takes");
  command.duration("--time", options.time,
                   "For the whole campaign, including what it has already run");
  command.text("--out", "DIR", options.out,
               "For the journal and the results; the same command resumes from it");
  command.option(
      "--shard", "I/N", [&options](const std::string& text) { parse_shard(text, options); },
      "Take part I of the seeds, from 0 to N - 1");
  command.number("--seed", flags->seed, 0, UINT32_MAX, "By default a random one, or 0 for shards");
  command.duration("--slice", options.slice, "For each run of a scenario; by default 2s to 10s");
  command.number("--threads", options.threads, 1, 1 << 20, "By default varied");
  command.text("--cpus", "LIST", options.cpus, "Use only these, such as 0,2-5");
  command.flag("--json", flags->json, "End with each scenario's totals, one JSON object a line");
  return [flags, command] {
    if (command.has("--seed")) flags->options.seed = flags->seed;
    return soak(*flags);
  };
}

}  // namespace jostle
