#include <fmt/format.h>

#include "report/findings.hpp"
#include "report/formats/formats.hpp"
#include "report/terminal.hpp"
#include "report/test_text.hpp"
#include "result/kind.hpp"
#include "result/status.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

/// Results are read from JSON, so their text is valid UTF-8.
std::string xml_text(std::string_view text) {
  std::string escaped;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const std::string_view rest = text.substr(i);
    if (rest.starts_with("\xef\xbf\xbe") || rest.starts_with("\xef\xbf\xbf")) {
      escaped += '?';  // XML has no way to write U+FFFE and U+FFFF.
      i += 2;
    } else if (std::string_view("<>&\"'\n").find(rest[0]) != std::string_view::npos) {
      escaped += fmt::format("&#{};", static_cast<int>(rest[0]));
    } else {
      escaped += printable(rest.substr(0, 1));
    }
  }
  return escaped;
}

struct Suite {
  std::string cases;
  std::size_t tests = 0;
  std::size_t failures = 0;
  std::size_t skipped = 0;

  double seconds = 0;

  void add(const std::string& group, const std::string& name, ExitStatus status,
           const std::string& message, const std::string& detail) {
    ++tests;
    cases +=
        fmt::format(R"(    <testcase classname="{}" name="{}">)", xml_text(group), xml_text(name));
    if (status == claim_violated) {
      ++failures;
      cases +=
          fmt::format(R"(<failure message="{}">{}</failure>)", xml_text(message), xml_text(detail));
    } else if (status != as_claimed) {
      ++skipped;
      cases += fmt::format(R"(<skipped message="{}"/>)", xml_text(message));
    }
    cases += "</testcase>\n";
  }
  std::string text(const std::string& name) const {
    return fmt::format(
        "  <testsuite name=\"{}\" tests=\"{}\" failures=\"{}\" errors=\"0\" skipped=\"{}\" "
        "time=\"{:.3f}\">\n{}  </testsuite>\n",
        xml_text(name), tests, failures, skipped, seconds, cases);
  }
};

Suite suite_of(const Result& result) {
  Suite suite;
  suite.seconds = result.total_effort().seconds;
  for (const auto& [key, claimed] : result.claims) {
    if (claimed == Verdict::unknown) continue;
    const auto basis = result.verdicts.basis.find(key);
    const Finding* finding = result.finding(key);
    const bool is_untested = result.verdict(key) == Verdict::unknown;
    suite.add(result.name, (claimed == Verdict::holds ? "" : "not ") + words_of(key),
              is_untested ? undecided : status_of_claim(key, result),
              fmt::format("{}: {}", key_of(result.verdict(key)),
                          basis == result.verdicts.basis.end() ? "" : basis->second),
              finding != nullptr ? finding_text(*finding, result) : result_text(result));
  }
  for (const Finding& finding : result.findings) {
    if (!is_unexpected(finding, result) || result.claims.contains(finding.kind)) continue;
    suite.add(result.name, "no " + words_of(finding.kind), claim_violated, finding.witness.reason,
              finding_text(finding, result));
  }
  return suite;
}

}  // namespace

std::string junit_xml(const std::vector<Result>& results) {
  std::string text = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"jostle\">\n";
  Suite tests;
  for (const Result& result : results) {
    if (result.is_test()) {
      tests.add("jostle test", result.name, status_of(result), test_outcome(result),
                test_text(result, {}));
      tests.seconds += result.total_effort().seconds;
    } else {
      text += suite_of(result).text(result.name);
    }
  }
  if (tests.tests > 0) text += tests.text("jostle test");
  return text + "</testsuites>\n";
}

}  // namespace jostle
