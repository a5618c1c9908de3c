#include "cli/command.hpp"

#include <CLI/CLI.hpp>
#include <charconv>
#include <cstdio>

#include "support/error.hpp"
#include "support/text.hpp"

namespace jostle {

Command::Command(const std::string& name, const std::string& purpose)
    : app_(std::make_shared<CLI::App>(purpose, name)) {
  app_->set_version_flag("--version", "jostle " JOSTLE_VERSION);
  app_->option_defaults()->take_last();
}

Command Command::subcommand(const std::string& name, const std::string& purpose) {
  app_->require_subcommand(0, 1);
  return Command(std::shared_ptr<CLI::App>(app_, app_->add_subcommand(name, purpose)), unparsed_);
}

void Command::flag(const std::string& name, bool& value, const std::string& help) {
  app_->add_flag(name, value, help);
}

void Command::option(const std::string& name, const std::string& kind, const Setter& set,
                     const std::string& help) {
  app_->add_option_function<std::string>(name, set, help)->type_name(kind);
}

void Command::text(const std::string& name, const std::string& kind, std::string& value,
                   const std::string& help) {
  const auto set = [name, &value](const std::string& given) {
    if (given.empty()) reject("{}: the value is empty", name);
    value = given;
  };
  option(name, kind, set, help);
}

void Command::duration(const std::string& name, Seconds& value, const std::string& help) {
  option(
      name, "TIME",
      [name, &value](const std::string& given) { value = parse_duration(given, name); }, help);
}

void Command::number(const std::string& name, std::uint64_t& value, std::uint64_t least,
                     std::uint64_t most, const std::string& help) {
  const auto set = [=, &value](const std::string& given) {
    const auto [end, error] = std::from_chars(given.data(), given.data() + given.size(), value);
    if (error != std::errc() || end != given.data() + given.size() || value < least ||
        value > most) {
      reject("{}: {} is not a whole number from {} to {}", name, excerpt_of(given), least, most);
    }
  };
  option(name, "N", set, help);
}

void Command::pick(const std::string& name, std::vector<std::string> words,
                   std::function<void(std::size_t)> set, const std::string& help) {
  const std::string kind = join(words, "|");
  const auto look_up = [name, words = std::move(words),
                        set = std::move(set)](const std::string& given) {
    const auto found = std::ranges::find(words, lowercase(given));
    if (found == words.end())
      reject("{}: {} is none of {}", name, excerpt_of(given), join(words, ", "));
    set(static_cast<std::size_t>(found - words.begin()));
  };
  option(name, kind, look_up, help);
}

void Command::list(const std::string& name, std::vector<std::string>& values,
                   const std::string& help) {
  app_->add_option(name, values, help)
      ->delimiter(',')
      ->allow_extra_args(false)
      ->take_all()
      ->type_name("NAME,...");
}

void Command::positionals(const std::string& name, std::vector<std::string>& values,
                          const std::string& help, bool required) {
  app_->add_option(name, values, help)->required(required)->take_all()->type_name("");
}

void Command::words_after_dashes(std::vector<std::string>& words) {
  (*unparsed_)[app_->get_name()] = &words;
}

bool Command::chosen() const { return app_->parsed(); }
bool Command::has(const std::string& flag) const { return app_->count(flag) > 0; }

int Command::run(int argc, char** argv, const std::function<ExitStatus()>& body) {
  if (argc > 1 && unparsed_->contains(argv[1])) {
    char** dashes = std::find(argv, argv + argc, std::string_view("--"));
    unparsed_->at(argv[1])->assign(std::min(dashes + 1, argv + argc), argv + argc);
    argc = static_cast<int>(dashes - argv);
  }
  std::string cause;
  try {
    app_->parse(argc, argv);
    return body();
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app_->exit(error);
    cause = printable(error.what()) + "; see --help";
  } catch (const InputError& error) {
    cause = error.what();
  } catch (const std::bad_alloc&) {
    cause = "out of memory";
  }
  fmt::print(stderr, "{}: {}\n", app_->get_name(), cause);
  return bad_input;
}

}  // namespace jostle
