#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "result/status.hpp"

namespace CLI {
class App;
}

// Parses a command line.
namespace jostle {

/// A command line and its flags. The one file behind it includes CLI11, which is slow to compile.
class Command {
 public:
  using Setter = std::function<void(const std::string&)>;

  Command(const std::string& name, const std::string& purpose);

  Command subcommand(const std::string& name, const std::string& purpose);
  void flag(const std::string& name, bool& value, const std::string& help);
  /// `kind` names the value in the help.
  void option(const std::string& name, const std::string& kind, const Setter& set,
              const std::string& help);
  void text(const std::string& name, const std::string& kind, std::string& value,
            const std::string& help);
  void duration(const std::string& name, Seconds& value, const std::string& help);
  void number(const std::string& name, std::uint64_t& value, std::uint64_t least,
              std::uint64_t most, const std::string& help);
  /// May be repeated, or given a list with commas.
  void list(const std::string& name, std::vector<std::string>& values, const std::string& help);
  void positionals(const std::string& name, std::vector<std::string>& values,
                   const std::string& help, bool required = true);

  /// A subcommand's words after `--`, which are not parsed.
  void words_after_dashes(std::vector<std::string>& words);
  /// The words stand for the enumerators, in their order.
  template <class Enum>
  void choice(const std::string& name, Enum& value, const std::vector<std::string>& words,
              const std::string& help) {
    pick(
        name, words, [&value](std::size_t index) { value = static_cast<Enum>(index); }, help);
  }

  /// Whether this subcommand, or this flag of it, was given.
  bool chosen() const;
  bool has(const std::string& flag) const;

  /// Parses, then runs `body`. Bad usage or input is printed, and gives exit status 2.
  int run(int argc, char** argv, const std::function<ExitStatus()>& body);

 private:
  /// By the name of the subcommand.
  using Unparsed = std::map<std::string, std::vector<std::string>*>;

  Command(std::shared_ptr<CLI::App> app, std::shared_ptr<Unparsed> unparsed)
      : app_(std::move(app)), unparsed_(std::move(unparsed)) {}
  void pick(const std::string& name, std::vector<std::string> words,
            std::function<void(std::size_t)> set, const std::string& help);

  std::shared_ptr<CLI::App> app_;
  std::shared_ptr<Unparsed> unparsed_ = std::make_shared<Unparsed>();
};

}  // namespace jostle
