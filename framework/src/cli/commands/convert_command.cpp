#include "check/models/model.hpp"
#include "cli/commands/subcommands.hpp"
#include "history/binary.hpp"
#include "history/events.hpp"
#include "history/json_lines.hpp"
#include "history/load.hpp"
#include "support/error.hpp"
#include "support/files.hpp"

namespace jostle {
namespace {

enum class Format : std::uint8_t { jsonl, events, binary, by_extension };

struct ConvertFlags {
  std::vector<std::string> files;
  std::string out = "-";
  std::string model;
  Format format = Format::by_extension;
};

ExitStatus convert(ConvertFlags flags) {
  if (flags.files.size() == 2 && flags.out == "-")
    flags.out = flags.files[1];
  else if (flags.files.size() != 1)
    reject("convert takes one file to read, and at most one to write");
  if (flags.format == Format::by_extension) {
    flags.format = flags.out.ends_with(".txt") ? Format::events : Format::jsonl;
    if (flags.out.ends_with(".jostle") || flags.out.ends_with(".bin"))
      flags.format = Format::binary;
  }
  const std::string model = flags.model.empty() ? "" : model_named(flags.model).full_name();
  std::string converted;
  try {
    History history = load_history(flags.files[0]);
    if (history.calls.empty()) reject("no call took effect, so there is nothing to convert");
    if (!model.empty()) history.model = model;
    converted = std::array{write_json_lines, write_events, write_binary}.at(
        static_cast<std::size_t>(flags.format))(history);
  } catch (const InputError& error) {
    throw InputError(error.in_file(flags.files[0]));
  }
  write_file(flags.out, converted);
  return as_claimed;
}

}  // namespace

Body declare_convert(Command& command) {
  auto flags = std::make_shared<ConvertFlags>();
  command.positionals("FILE", flags->files, "A history in any format; - is standard input");
  command.text("--out", "FILE", flags->out, "By default standard output");
  command.choice("--to", flags->format, {"jsonl", "events", "binary"},
                 "By default binary for .jostle, events for .txt, else jsonl");
  command.text("--model", "NAME", flags->model, "Note this model in the file");
  return [flags] { return convert(*flags); };
}

}  // namespace jostle
