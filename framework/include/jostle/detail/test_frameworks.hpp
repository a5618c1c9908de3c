#pragma once

// Inside a program's body, a failed check of doctest or GoogleTest is a finding with a trace.
// Elsewhere it is what it was. The framework's header must have come first.

#if defined(DOCTEST_LIBRARY_INCLUDED) && !defined(DOCTEST_CONFIG_NO_SHORT_MACRO_NAMES) && \
    !defined(DOCTEST_CONFIG_DISABLE)
#define JOSTLE_DOCTEST(name, holds, ...)                                      \
  do {                                                                        \
    if (!::jostle::detail::is_in_program()) {                                 \
      DOCTEST_##name(__VA_ARGS__);                                            \
    } else if (!(holds)) {                                                    \
      ::jostle::detail::fail(#name "(" #__VA_ARGS__ ")", __FILE__, __LINE__); \
    }                                                                         \
  } while (false)
#define JOSTLE_DOCTEST_COMPARE(name, how, ...) \
  JOSTLE_DOCTEST(name, ::doctest::detail::how(__VA_ARGS__), __VA_ARGS__)

#undef CHECK
#undef CHECK_FALSE
#undef CHECK_EQ
#undef CHECK_NE
#undef CHECK_LT
#undef CHECK_LE
#undef CHECK_GT
#undef CHECK_GE
#undef REQUIRE
#undef REQUIRE_FALSE
#undef REQUIRE_EQ
#undef REQUIRE_NE
#undef REQUIRE_LT
#undef REQUIRE_LE
#undef REQUIRE_GT
#undef REQUIRE_GE
#define CHECK(...) JOSTLE_DOCTEST(CHECK, (__VA_ARGS__), __VA_ARGS__)
#define CHECK_FALSE(...) JOSTLE_DOCTEST(CHECK_FALSE, !(__VA_ARGS__), __VA_ARGS__)
#define CHECK_EQ(...) JOSTLE_DOCTEST_COMPARE(CHECK_EQ, eq, __VA_ARGS__)
#define CHECK_NE(...) JOSTLE_DOCTEST_COMPARE(CHECK_NE, ne, __VA_ARGS__)
#define CHECK_LT(...) JOSTLE_DOCTEST_COMPARE(CHECK_LT, lt, __VA_ARGS__)
#define CHECK_LE(...) JOSTLE_DOCTEST_COMPARE(CHECK_LE, le, __VA_ARGS__)
#define CHECK_GT(...) JOSTLE_DOCTEST_COMPARE(CHECK_GT, gt, __VA_ARGS__)
#define CHECK_GE(...) JOSTLE_DOCTEST_COMPARE(CHECK_GE, ge, __VA_ARGS__)
#define REQUIRE(...) JOSTLE_DOCTEST(REQUIRE, (__VA_ARGS__), __VA_ARGS__)
#define REQUIRE_FALSE(...) JOSTLE_DOCTEST(REQUIRE_FALSE, !(__VA_ARGS__), __VA_ARGS__)
#define REQUIRE_EQ(...) JOSTLE_DOCTEST_COMPARE(REQUIRE_EQ, eq, __VA_ARGS__)
#define REQUIRE_NE(...) JOSTLE_DOCTEST_COMPARE(REQUIRE_NE, ne, __VA_ARGS__)
#define REQUIRE_LT(...) JOSTLE_DOCTEST_COMPARE(REQUIRE_LT, lt, __VA_ARGS__)
#define REQUIRE_LE(...) JOSTLE_DOCTEST_COMPARE(REQUIRE_LE, le, __VA_ARGS__)
#define REQUIRE_GT(...) JOSTLE_DOCTEST_COMPARE(REQUIRE_GT, gt, __VA_ARGS__)
#define REQUIRE_GE(...) JOSTLE_DOCTEST_COMPARE(REQUIRE_GE, ge, __VA_ARGS__)
#endif

// All of GoogleTest's checks report through this one macro.
#ifdef GTEST_MESSAGE_AT_
namespace jostle::detail {

inline const char* fail_in_program(::testing::TestPartResult::Type type, const char* file, int line,
                                   const char* message) {
  const bool fails = type == ::testing::TestPartResult::kNonFatalFailure ||
                     type == ::testing::TestPartResult::kFatalFailure;
  if (fails && is_in_program()) fail(message, file == nullptr ? "" : file, line);
  return message;
}

}  // namespace jostle::detail

#undef GTEST_MESSAGE_AT_
#define GTEST_MESSAGE_AT_(file, line, message, type)                                    \
  ::testing::internal::AssertHelper(                                                    \
      type, file, line, ::jostle::detail::fail_in_program(type, file, line, message)) = \
      ::testing::Message()
#endif
