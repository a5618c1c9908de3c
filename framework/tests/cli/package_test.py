"""The tutorial, and other uses of Jostle from outside its checkout."""
import os
import re
import shutil

from support import BUILD, ROOT, Installed, finding, found, run

TUTORIAL = ROOT / "docs/tutorial"
TEXT = (ROOT / "docs/tutorial.md").read_text()
COMPILER = os.environ.get("CXX", "c++")


def code_block(containing, text=TEXT):
    (block,) = [block for block in re.findall(r"```\w+\n(.*?)```", text, re.S) if containing in block]
    return block


class Package(Installed):
    example = TUTORIAL

    def assert_bug_is_caught(self):
        for engine in ["fibers"] + (["threads"] if len(os.sched_getaffinity(0)) > 1 else []):
            result = found(self.project / "build/mailbox_test", "--engine", engine)
            self.assertEqual((result["status"], finding(result, "linearizable")["engine"]), (1, engine))

    def test_the_tutorial_shows_its_own_files(self):
        for path in TUTORIAL.iterdir():
            self.assertIn(path.read_text(), TEXT)

    def test_the_tutorial_finds_and_fixes_its_bug_and_runs_its_model(self):
        self.build()
        self.assert_bug_is_caught()
        header = self.project / "mailbox.hpp"
        header.write_text(re.sub(r"  std::optional<int> take\(\) \{.*?\n  \}\n", code_block("exchange(0)"), header.read_text(), flags=re.S))
        with open(self.project / "CMakeLists.txt", "a") as lists:
            lists.write(code_block("record_test.cpp"))
        self.build()
        self.assertIn("Total Tests: 2", self.succeed("ctest", "--test-dir", self.project / "build", "-N"))
        for program in ["mailbox_test", "record_test"]:
            self.succeed(ROOT / "framework/tests/until-decided", self.project / "build" / program)

    def test_the_tutorial_finds_and_fixes_its_thread_pool(self):
        lists = self.project / "CMakeLists.txt"
        lists.write_text(lists.read_text().replace("mailbox_test", "pool_test"))
        self.build()
        self.assertRegex(finding(found(self.project / "build/pool_test"), "hang")["witness"]["reason"], r"sleeps at pool.hpp:\d+")
        header = self.project / "pool.hpp"
        mended = code_block("~ThreadPool() {\n    const")
        header.write_text(re.sub(r"  ~ThreadPool\(\) \{.*?\n  \}\n", mended, header.read_text(), flags=re.S))
        self.build()
        self.succeed(ROOT / "framework/tests/until-decided", self.project / "build/pool_test", "--strict")

    def test_a_failed_check_of_a_test_framework_has_a_trace(self):
        case = code_block("TEST_CASE", (ROOT / "docs/programs.md").read_text())
        (self.project / "main.cpp").write_text("#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN\n#include <doctest/doctest.h>\n")
        (self.project / "by_doctest.cpp").write_text(case)
        for old, new in [("doctest/doctest.h", "gtest/gtest.h"), ('TEST_CASE("an increment is not lost")', "TEST(Counter, Counts)"),
                         ("CHECK(count == 2)", "EXPECT_EQ(count, 2)"), ("CHECK_MESSAGE(", "EXPECT_TRUE("), (", outcome.text)", ") << outcome.text")]:
            case = case.replace(old, new)
        (self.project / "by_gtest.cpp").write_text(case)
        (self.project / "CMakeLists.txt").write_text("""cmake_minimum_required(VERSION 3.20)
            project(user CXX)
            find_package(jostle REQUIRED)
            find_package(GTest REQUIRED)
            add_executable(by_doctest main.cpp)
            jostle_link_scenarios(by_doctest by_doctest.cpp)
            add_executable(by_gtest)
            jostle_link_scenarios(by_gtest by_gtest.cpp)
            target_link_libraries(by_gtest GTest::gtest_main)""")
        self.build()
        for name, summary in [("by_doctest", r"test cases: 1 \| 0 passed"), ("by_gtest", "1 FAILED TEST")]:
            done = run(self.project / "build" / name)
            self.assertEqual(done.returncode, 1)
            self.assertRegex(done.stdout, rf"(?s)failed .*{name}.cpp:12.*starts B.*{summary}")

    def test_a_scenario_may_use_another_compiler(self):
        if not shutil.which("clang++-19"):
            self.skipTest("needs Clang 19")
        self.build("-DCMAKE_CXX_COMPILER=clang++-19")
        self.assert_bug_is_caught()

    def test_fetch_content_from_a_git_url(self):
        source = self.tmp / "jostle"
        source.mkdir()
        shutil.copy(ROOT / "CMakeLists.txt", source)
        # Without the tests and the scenarios, so that needing them fails.
        shutil.copytree(ROOT / "framework", source / "framework", ignore=shutil.ignore_patterns("tests", "benchmarks"))
        for command in ["init -q -b main", "add .", "-c user.name=test -c user.email=test@example.invalid commit -q -m test"]:
            self.succeed("git", *command.split(), cwd=source)
        (self.project / "CMakeLists.txt").write_text(code_block("FetchContent").replace("JOSTLE_URL", source.as_uri()))
        # Unoptimized, the framework builds in half the time.
        self.build("-DCMAKE_BUILD_TYPE=None")
        self.assert_bug_is_caught()

    def test_a_scenario_keeps_the_users_settings_and_runs_inside_doctest(self):
        (self.project / "lib").mkdir()
        (self.project / "mailbox.hpp").rename(self.project / "lib/mailbox.hpp")
        (self.project / "lib/room.cpp").write_text("int room() { return 1; }")
        scenario = self.project / "mailbox_test.cpp"
        scenario.write_text("int ROOM();\n" + scenario.read_text().replace("capacity(1)", "capacity(ROOM())"))
        (self.project / "tests.cpp").write_text("#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN\n#include <doctest/doctest.h>\n" + code_block("TEST_CASE"))
        (self.project / "CMakeLists.txt").write_text("""cmake_minimum_required(VERSION 3.16)
            project(user CXX)
            find_package(jostle REQUIRED)
            add_library(lib lib/room.cpp)
            target_include_directories(lib PUBLIC lib)
            target_compile_definitions(lib INTERFACE ROOM=room)
            add_executable(tests tests.cpp)
            jostle_link_scenarios(tests mailbox_test.cpp)
            target_link_libraries(tests lib)""")
        self.build()
        done = run(self.project / "build/tests")
        self.assertEqual(done.returncode, 1)
        self.assertRegex(done.stdout, r"(?s)Not linearizable.*mailbox\.hpp:\d+.*1 failed")

    def test_a_wrong_adapter_gets_one_short_error(self):
        scenario = self.project / "mailbox_test.cpp"
        scenario.write_text(scenario.read_text().replace("enq(&Mailbox::put)", "enq(&Mailbox::take)"))
        done = run(COMPILER, "-std=c++20", "-fsyntax-only", "-I", self.prefix / "include", scenario)
        (error,) = [line for line in done.stderr.splitlines() if "error:" in line]
        self.assertIn("jostle: this method must take the object and its element", error)
        self.assertLess(len(done.stderr.splitlines()), 16)

    def test_the_deb_has_the_command_and_the_package(self):
        if not shutil.which("dpkg-deb"):
            self.skipTest("needs dpkg")
        self.succeed("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", self.tmp)
        (deb,) = self.tmp.glob("jostle_*.deb")
        contents = self.succeed("dpkg-deb", "--contents", deb)
        for path in ["usr/bin/jostle", "usr/include/jostle/jostle.hpp", "cmake/jostle/jostle-config.cmake", "usr/bin/jostle-build", "pkgconfig/jostle.pc"]:
            self.assertIn(path, contents)
