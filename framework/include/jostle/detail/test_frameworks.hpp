#pragma once

// Inside a program's body, a failed check of doctest or GoogleTest is a finding with a trace.
// Elsewhere it is what it was. The framework's header must have come first. A framework that is
// compiled into a scenario's source exists in both its copies, so both register.

#include <functional>
#include <sstream>
#include <string>
#include <utility>

namespace jostle::detail {

/// Calls `work` while failed checks reach `fail`. Null for a framework that cannot do that.
using TestFramework = void (*)(void (*work)(void*), void* argument);
/// Gives true.
bool register_test_framework(TestFramework framework);

#if defined(DOCTEST_LIBRARY_INCLUDED) && !defined(DOCTEST_CONFIG_DISABLE)
class DoctestListener final : public doctest::IReporter {
 public:
  explicit DoctestListener(const doctest::ContextOptions& /*options*/) {}

  /// doctest has listeners only while it runs a test case, so the work gets one if it lacks one.
  static void enter(void (*work)(void*), void* argument) {
    if (doctest::is_running_in_test) return work(argument);
    static std::function<void()> pending;
    const char* name = "a run of Jostle's";
    pending = [=] { work(argument); };
    const auto body = [] {
      if (pending) std::exchange(pending, nullptr)();
    };
    doctest::detail::regTest(
        doctest::detail::TestCase(body, __FILE__, __LINE__, doctest::detail::TestSuite() * "") *
        name * doctest::skip());
    std::ostringstream nowhere;
    doctest::Context context;
    context.setCout(&nowhere);
    context.addFilter("test-case", name);
    context.setOption("no-skip", true);
    context.run();
  }

  void log_assert(const doctest::AssertData& check) override {
    if (!check.m_failed || !fails_a_body(check.m_at)) return;
    const doctest::String& found = check.m_threw ? check.m_exception : check.m_decomp;
    fail_with(std::string(doctest::assertString(check.m_at)) + "(" + check.m_expr + ")" +
                  (found.size() == 0 ? ""
                   : check.m_threw   ? " threw "
                                     : " with ") +
                  found.c_str(),
              check.m_file, check.m_line);
  }
  void log_message(const doctest::MessageData& message) override {
    if (fails_a_body(message.m_severity))
      fail_with(message.m_string.c_str(), message.m_file, message.m_line);
  }

  void report_query(const doctest::QueryData& /*query*/) override {}
  void test_run_start() override {}
  void test_run_end(const doctest::TestRunStats& /*counts*/) override {}
  void test_case_start(const doctest::TestCaseData& /*test*/) override {}
  void test_case_reenter(const doctest::TestCaseData& /*test*/) override {}
  void test_case_end(const doctest::CurrentTestCaseStats& /*counts*/) override {}
  void test_case_exception(const doctest::TestCaseException& /*exception*/) override {}
  void test_case_skipped(const doctest::TestCaseData& /*test*/) override {}
  void subcase_start(const doctest::SubcaseSignature& /*subcase*/) override {}
  void subcase_end() override {}

 private:
  static bool fails_a_body(doctest::assertType::Enum severity) {
    return (severity & doctest::assertType::is_warn) == 0 && is_in_program();
  }
  /// With what INFO and the _MESSAGE macros have said.
  static void fail_with(const std::string& what, const char* file, int line) {
    std::ostringstream text;
    text << what;
    for (int i = 0; i < get_num_active_contexts(); ++i)
      get_active_contexts()[i]->stringify(&(text << "; "));
    fail(text.str().c_str(), file, line);
  }
};

inline const bool listens_to_doctest =
    (doctest::registerReporter<DoctestListener>("jostle", 0, false),
     register_test_framework(DoctestListener::enter));
#endif

#ifdef GTEST_MESSAGE_AT_
class GoogleTestListener final : public testing::EmptyTestEventListener {
 public:
  static void enter(void (*work)(void*), void* argument) {
    GoogleTestListener listener;
    testing::TestEventListeners& listeners = testing::UnitTest::GetInstance()->listeners();
    listeners.Append(&listener);
    work(argument);
    listeners.Release(&listener);
  }

  void OnTestPartResult(const testing::TestPartResult& part) override {
    if (part.failed() && is_in_program())
      fail(part.summary(), part.file_name() == nullptr ? "" : part.file_name(), part.line_number());
  }
};

inline const bool listens_to_google_test = register_test_framework(GoogleTestListener::enter);
#endif

#ifdef INTERNAL_CATCH_TEST
inline const bool knows_of_catch2 = register_test_framework(nullptr);
#endif

}  // namespace jostle::detail
