"""jostle-cc and jostle-c++ in each kind of build, and `jostle test` on what they make."""
import os

from suites import COMPILERS, ENVIRONMENT, FIND, SOURCES, Suite, compile_into, runs
from support import JOSTLE, ROOT, Installed, finding, results, run

# It has an operator new of its own, whose blocks `free` would not know.
USER = """#include <cstdlib>
    void* operator new(std::size_t bytes) { return static_cast<char*>(std::malloc(bytes + 16)) + 16; }
    void operator delete(void* block) noexcept { if (block != nullptr) std::free(static_cast<char*>(block) - 16); }
    extern "C" int add_twice();
    int main() { return add_twice() != 2; }"""


class Example(Installed):
    """The project of the README and the tutorial."""

    example = ROOT / "docs/tests"

    def assert_found_and_mended(self, build, target):
        here = {"cwd": self.project, "env": os.environ | COMPILERS | {"PATH": f"{self.prefix / 'bin'}:{os.environ['PATH']}", "CXX": "jostle-c++"}}
        self.succeed("sh", "-c", build, **here)
        done = run("jostle", "test", target, *FIND, **here)
        self.assertEqual(done.returncode, 1, done.stdout + done.stderr)
        self.assertRegex(done.stdout, r"(?s)StartsAtZero: starts no thread\nFAILED .*TwoThreadsAdd.*store counter.value_: wrote \d +counter.cpp:3")
        source = self.project / "counter.cpp"
        source.write_text(source.read_text().replace("= value_ +", "+="))
        self.succeed("sh", "-c", build, **here)
        self.assertIn("2 passed", self.succeed("jostle", "test", target, "--rounds", 100, **here))

    def test_the_tutorial_shows_its_files(self):
        for name in ["counter.cpp", "counter_test.cpp"]:
            self.assertIn((self.example / name).read_text(), (ROOT / "docs/tutorial.md").read_text())

    def test_cmake(self):
        self.assert_found_and_mended("cmake -B b && cmake --build b", "b")

    def test_make(self):
        self.assert_found_and_mended("make", "counter_test")


class Builds(Suite):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        compile_into(cls.built, "jostle-cc", "-std=c11", "-Wall", "-Werror", "-pedantic", SOURCES / "plain.c", "-o", "plain")
        cls.plain = cls.built / "plain"

    def test_a_pointer_to_malloc_leads_to_the_watched_heap(self):
        finding(self.one(self.plain, "--rounds", 1, "--", "reuse"), "use_after_free")

    def test_a_handler_of_terminate_gets_a_threads_exception(self):
        compile_into(self.tmp, "jostle-c++", SOURCES / "terminate.cpp", "-o", "terminate")
        self.assert_passed(self.one(self.tmp / "terminate", "--rounds", 5, "--engine", "fibers"))

    def test_a_trace_has_a_race_that_follows_the_first_unwinding(self):
        steps = finding(self.one(self.plain, "--rounds", 1, "--", "race"), "race_free")["steps"]
        self.assertEqual([step["source"] for step in steps if step["at_fault"]], ["flag = 1;", "return flag - 1;"])

    def test_any_executable_is_one_test(self):
        self.assertEqual(run(self.plain).stdout, "count 1\n")
        for arguments in [[], ["--", "leave"]]:
            self.assert_passed(self.one(self.plain, "--rounds", 30, *arguments))
        crash = finding(self.one(self.plain, *FIND, "--", "lose"), "crash")
        self.assertEqual((crash["witness"]["reason"], crash["output"]), ("The program ended with exit status 7.", "count 1"))
        self.assert_replays(crash)
        self.assertEqual(self.one(self.plain, "--engine", "threads", "--rounds", 5)["engines"]["threads"]["rounds"], 5)
        self.assertEqual(self.one(self.plain, "--engine", "threads", "--rounds", 1, "--", "skip")["status"], 1)

    def test_a_library_that_is_loaded_later(self):
        for define, status in [("-DSOUND", 0), ("-DLOSES", 1)]:
            compile_into(self.tmp, "jostle-c++", "-std=c++11", "-fno-rtti", "-fno-exceptions", "-fvisibility=hidden", "-fPIC", "-shared", "-Wl,-z,defs",
                         define, SOURCES / "library.cpp", "-o", "loaded.so")
            result = self.one(self.plain, "--rounds", 200, "--", "load", self.tmp / "loaded.so")
            self.assertEqual((result["status"], result["warnings"], result["unseen"], runs(result)), (status, [], [], 200))

    def test_meson_with_a_shared_library(self):
        (self.tmp / "user.cpp").write_text(USER)
        (self.tmp / "meson.build").write_text(f"""project('user', 'cpp', default_options: ['b_lto=true', 'optimization=2'])
            library = shared_library('worker', '{SOURCES}/library.cpp', cpp_args: '-DLOSES', dependencies: dependency('threads'))
            executable('user', 'user.cpp', link_with: library)""")
        done = run("sh", "-c", "meson setup b && ninja -C b", cwd=self.tmp, env=ENVIRONMENT | {"CXX": "jostle-c++"}, timeout=600)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        crash = finding(self.one("b/user", *FIND), "crash")
        self.assertIn("The program ended with exit status 1.", crash["witness"]["reason"])
        self.assertEqual(crash["threads"][0]["stack"][-1]["function"], "a static initializer")

    def test_a_precompiled_header_and_ccache(self):
        (self.tmp / "user.cpp").write_text(USER)
        (self.tmp / "CMakeLists.txt").write_text(f"""cmake_minimum_required(VERSION 3.20)
            project(user CXX)
            add_library(worker {SOURCES}/library.cpp)
            target_compile_definitions(worker PRIVATE LOSES)
            target_precompile_headers(worker PRIVATE <atomic> <thread>)
            target_compile_options(worker PRIVATE -Werror)
            add_executable(user user.cpp)
            target_link_libraries(user worker)""")
        here = {"cwd": self.tmp, "env": ENVIRONMENT | {"CXX": "jostle-c++", "CCACHE_DIR": str(self.tmp / "cache")}, "timeout": 600}
        done = run("sh", "-c", "cmake -B b -DCMAKE_CXX_COMPILER_LAUNCHER=ccache && cmake --build b && cmake --build b --clean-first", **here)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        self.assertRegex(run("ccache", "--print-stats", **here).stdout, r"direct_cache_hit\s+[1-9]")
        self.assertEqual(self.one("b/user", *FIND)["status"], 1)

    def test_coroutines_resume_one_another_without_filling_the_stack(self):
        compile_into(self.tmp, "jostle-c++", "-std=c++20", "-O2", "-MD", SOURCES / "coroutines.cpp", "-o", "coroutines")
        self.assertEqual(run(self.tmp / "coroutines").returncode, 0)
        self.assert_passed(self.one("coroutines"))

    def test_what_configure_asks_is_answered_as_ever(self):
        (self.tmp / "unused.c").write_text("int main(void) { int unused; return 0; }\n")
        for words in [["-E", "unused.c"], ["--version"], ["-dumpmachine"], ["-Wall", "-Werror", "-c", "unused.c"], ["-fno-such-flag", "unused.c"],
                      ["unused.c", "-lno-such-library"], ["-x", "c", "unused.c", "-static", "-o", "static"]]:
            real, ours = (run(compiler, *words, cwd=self.tmp, env=ENVIRONMENT) for compiler in [COMPILERS["JOSTLE_CC"], "jostle-cc"])
            self.assertEqual((ours.returncode, ours.stdout), (real.returncode, real.stdout), words)
        self.assertEqual(run(self.tmp / "static").returncode, 0)
        self.assert_refused(self.jostle("static"), "-static")
        self.assert_refused(run("jostle-cc", "unused.c", env=ENVIRONMENT | {"JOSTLE_CC": "absent"}), "absent", "JOSTLE_CC")
        self.assert_refused(run("jostle-cc", "-v", env=ENVIRONMENT | {"JOSTLE_CC": "jostle-cc"}), "leads back")

    def test_the_properties_of_ctest(self):
        (self.tmp / "work").mkdir()
        (self.tmp / "CTestTestfile.cmake").write_text(f"""
            add_test(environment {self.plain} environment)
            set_tests_properties(environment PROPERTIES ENVIRONMENT WANTED=1 WORKING_DIRECTORY {self.tmp}/work FIXTURES_REQUIRED marker)
            add_test(mark touch work/marker)
            set_tests_properties(mark PROPERTIES FIXTURES_SETUP marker)
            add_test(skips {self.plain} skip)
            set_tests_properties(skips PROPERTIES SKIP_RETURN_CODE 77)
            add_test(passes {self.plain} lose)
            set_tests_properties(passes PROPERTIES PASS_REGULAR_EXPRESSION "never;count [12]")
            add_test(fails {self.plain})
            set_tests_properties(fails PROPERTIES FAIL_REGULAR_EXPRESSION "count 1")
            add_test(must_fail {self.plain} skip)
            set_tests_properties(must_fail PROPERTIES WILL_FAIL ON)
            add_test(script touch ran)""")
        statuses = {name: result["status"] for name, result in self.by_name(self.tmp, "--rounds", 50).items()}
        self.assertEqual(statuses, {"environment": 0, "skips": 0, "passes": 0, "fails": 1})
        self.assertIn("skipped script: it was not built by jostle-cc", self.jostle(self.tmp, "--rounds", 1, "--exclude", "fails").stdout)
        self.assertFalse((self.tmp / "ran").exists())

    def test_a_soak_takes_tests(self):
        (self.tmp / "CTestTestfile.cmake").write_text(f"add_test(sound {self.plain})\nadd_test(broken {self.plain} lose)")
        for seconds in [2, 20, 100]:
            done = run(JOSTLE, "soak", self.tmp, "--time", seconds, "--slice", "0.5s", "--out", self.tmp / "soak", "--json")
            if [result["status"] for result in results(done.stdout)] == [0, 1]:
                break
        self.assertEqual(done.returncode, 1, done.stderr)
        self.assert_replays(finding(results(done.stdout)[1], "crash"))


class Frameworks(Suite):
    def assert_each_has_a_verdict(self, *flags):
        compile_into(self.tmp, "jostle-c++", SOURCES / "names.cpp", *flags, "-o", "names")
        odd, lost, crashes = self.by_name("names", "--rounds", 60).values()
        self.assertEqual([odd["name"], lost["name"]], ['a, b: [c] * "d" \\e', "-lost"])
        self.assert_passed(odd)
        self.assertEqual(runs(odd), 60)
        self.assertRegex(finding(lost, "crash")["witness"]["reason"], r"A check of the test failed.*names.cpp:\d+.*1 == 2")
        self.assert_replays(finding(lost, "crash"))
        self.assertEqual(finding(crashes, "crash")["steps"][-1]["source"], "*pointer = 1;")

    def test_doctest(self):
        self.assert_each_has_a_verdict()

    def test_precompiled_catch2(self):
        self.assert_each_has_a_verdict("-DWITH_CATCH2", "-lCatch2WithMain")
