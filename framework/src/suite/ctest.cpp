#include "suite/ctest.hpp"

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <map>
#include <nlohmann/json.hpp>

#include "support/error.hpp"
#include "support/process.hpp"

namespace jostle {
namespace {

using Json = nlohmann::json;

/// A property that may have several values.
std::vector<std::string> values_of(const Json& value) {
  if (value.is_string()) return {value.get<std::string>()};
  return value.is_array() ? value.get<std::vector<std::string>>() : std::vector<std::string>();
}

std::string any_pattern_of(const Json& value) {
  std::vector<std::string> patterns = values_of(value);
  for (std::string& pattern : patterns) pattern.insert(0, "(").push_back(')');
  return join(patterns, "|");
}

/// NAME=OPERATION:VALUE.
void modify_environment(const std::string& change, std::vector<std::string>& environment) {
  const std::size_t equals = change.find('=');
  const std::size_t colon = change.find(':', equals);
  if (colon == change.npos) return;
  const std::string name = change.substr(0, equals);
  const std::string operation = change.substr(equals + 1, colon - equals - 1);
  std::string value = change.substr(colon + 1);
  std::string old = std::getenv(name.c_str()) == nullptr ? "" : std::getenv(name.c_str());
  for (const std::string& setting : environment) {
    if (setting == name || setting.starts_with(name + "="))
      old = setting.substr(std::min(setting.size(), name.size() + 1));
  }
  const char* between = old.empty() || value.empty() || operation.starts_with("string") ? ""
                        : operation.starts_with("path")                                 ? ":"
                                                                                        : ";";
  if (operation.ends_with("append")) value = old + between + value;
  if (operation.ends_with("prepend")) value += between + old;
  if (operation != "reset") environment.push_back(operation == "unset" ? name : name + "=" + value);
}

void set_property(const std::string& name, const Json& value, TestCase& test) {
  if (name == "WORKING_DIRECTORY") test.folder = value.get<std::string>();
  if (name == "PASS_REGULAR_EXPRESSION") test.request.passes_with = any_pattern_of(value);
  if (name == "FAIL_REGULAR_EXPRESSION") test.request.fails_with = any_pattern_of(value);
  if (name == "SKIP_REGULAR_EXPRESSION") test.request.skips_with = any_pattern_of(value);
  if (name == "SKIP_RETURN_CODE") test.request.skip_status = value.get<int>();
  if (name == "DISABLED" && value == true) test.obstacle = "it is disabled";
  if (name == "WILL_FAIL" && value == true) test.obstacle = "it is meant to fail";
  test.needs_fixture |= name == "FIXTURES_REQUIRED";
  test.is_fixture |= name == "FIXTURES_SETUP" || name == "FIXTURES_CLEANUP";
  test.is_serial |= name.starts_with("FIXTURES_") || name == "DEPENDS" || name == "RESOURCE_LOCK" ||
                    (name == "RUN_SERIAL" && value == true);
  for (const std::string& setting :
       name.starts_with("ENVIRONMENT") ? values_of(value) : std::vector<std::string>())
    name == "ENVIRONMENT" ? test.environment.push_back(setting)
                          : modify_environment(setting, test.environment);
}

/// Each comes after those that it depends on, as CTest makes one do on its fixtures.
std::vector<const Json*> in_order(const Json& entries) {
  std::multimap<std::string, const Json*> waiting;
  for (const Json& entry : entries) waiting.emplace(entry.at("name").get<std::string>(), &entry);
  std::vector<const Json*> ordered;
  const std::function<void(const std::string&)> add = [&](const std::string& name) {
    while (const auto next = waiting.extract(name)) {
      for (const Json& property : next.mapped()->value("properties", Json::array())) {
        if (property.at("name") == "DEPENDS")
          std::ranges::for_each(values_of(property.at("value")), add);
      }
      ordered.push_back(next.mapped());
    }
  };
  for (const Json& entry : entries) add(entry.at("name").get<std::string>());
  return ordered;
}

}  // namespace

std::vector<TestCase> ctest_entries(const std::string& folder) {
  if (!std::filesystem::exists(std::filesystem::path(folder) / "CTestTestfile.cmake"))
    reject(
        "{} has no CTestTestfile.cmake; name a CMake build folder that has tests, or a test's "
        "executable",
        printable(folder));
  const TestCase there{.folder = folder};
  Process ctest({"ctest", "--show-only=json-v1"}, [&] { there.enter(); });
  ctest.child().wait_until(Instant::max());
  const std::string output = ctest.output();
  const Json list =
      Json::parse(output.substr(std::min(output.size(), output.find('{'))), nullptr, false);
  if (ctest.child().exit_status() != 0 || !list.contains("tests"))
    reject("ctest cannot list the tests of {}: {}", printable(folder), ctest.complaint());
  std::vector<TestCase> tests;
  try {
    for (const Json* listed : in_order(list["tests"])) {
      const Json& entry = *listed;
      TestCase& test = tests.emplace_back();
      test.request.name = printable(entry.at("name").get<std::string>());
      test.command = entry.value("command", std::vector<std::string>());
      if (test.command.empty()) test.obstacle = "its executable has not been built";
      for (const Json& property : entry.value("properties", Json::array()))
        set_property(property.at("name").get<std::string>(), property.at("value"), test);
    }
  } catch (const Json::exception& error) {
    reject("ctest's list of the tests of {} cannot be read: {}", printable(folder), error.what());
  }
  if (tests.empty()) reject("CTest has no tests in {}", printable(folder));
  return tests;
}

}  // namespace jostle
