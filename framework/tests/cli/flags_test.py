"""Compilers, flags and test frameworks with which a scenario must mean the same."""
import os
import shutil
from pathlib import Path

from support import ROOT, Installed, finding, found, result_of, run

SOURCES = ROOT / "framework/tests/suites"
ON_FIBERS = ["--engine", "fibers", "--rounds", 600, "--seed", 1]


class Flags(Installed):
    example = ROOT / "docs/library"

    def built(self, source, *flags, compiler=None):
        if compiler and not shutil.which(compiler):
            self.skipTest(f"needs {compiler}")
        self.succeed(self.prefix / "bin/jostle-build", SOURCES / source, *flags, "-o", self.tmp / "program", cwd=self.tmp,
                     env=os.environ | ({"CXX": compiler} if compiler else {}))
        return self.tmp / "program"

    def assert_means_the_same(self, program):
        sound = result_of(program, "--scenario", "sound", "--strict", *ON_FIBERS, cwd=self.tmp)
        self.assertEqual((sound["status"], sound["unseen"], sound["findings"]), (0, [], []))
        self.assertEqual(result_of(program, "--scenario", "racy", *ON_FIBERS, cwd=self.tmp)["checks"]["race_free"], "violated")
        self.assertEqual(result_of(program, "--scenario", "object", *ON_FIBERS, cwd=self.tmp)["checks"]["race_free"], "holds")

    def test_hidden_symbols_coverage_and_debug_containers(self):
        self.assert_means_the_same(self.built("flags.cpp", "-fvisibility=hidden", "-Wl,--exclude-libs,ALL", "--coverage", "-D_GLIBCXX_DEBUG"))

    def test_lld_with_no_rtti_or_exceptions(self):
        if not shutil.which("ld.lld"):
            self.skipTest("needs lld")
        self.assert_means_the_same(self.built("flags.cpp", "-fuse-ld=lld", "-Wl,--gc-sections", "-fno-rtti", "-fno-exceptions"))

    def test_the_newest_clang_with_wide_vectors(self):
        vectors = ["-mavx2"] if " avx2 " in Path("/proc/cpuinfo").read_text() else []
        self.assert_means_the_same(self.built("flags.cpp", *vectors, compiler="clang++-22"))

    def test_an_executable_whose_hooks_are_off_says_so(self):
        wrapper = self.tmp / "c++"
        wrapper.write_text('#!/bin/sh\nexec c++ "$@" -O0 -fno-sanitize=thread\n')
        wrapper.chmod(0o755)
        program = self.built("flags.cpp", compiler=str(wrapper))
        self.assert_refused(run(program, "--scenario", "sound"), "does not call Jostle's hooks", "--engine threads")

    def test_each_failed_check_says_what_it_is(self):
        program = self.built("checks.cpp", "-O0", "-lgtest")
        self.assertEqual(result_of(program, "--scenario", "passes", *ON_FIBERS)["status"], 0)
        for name, words in [("message", "CHECK(1 + 1 == 3) with 2 == 3; sum 7"), ("throws", "CHECK_THROWS(std::this_thread::yield())"),
                            ("fail-check", "gave up"), ("google", "in words"), ("assertion", "std::cout.bad()")]:
            for engine in ["fibers", "threads"]:
                with self.subTest(name, engine=engine):
                    crash = finding(found(program, "--scenario", name, "--engine", engine), "crash")
                    self.assertIn(words, crash["witness"]["reason"])
                    if name == "assertion":
                        self.assertIn("with no line end", crash["output"])

    def test_the_copy_follows_its_target(self):
        (self.project / "first.hpp").write_text("#define OF_PRECOMPILED 1\n")
        (self.project / "made.in").write_text("#define OF_GENERATED 1\n")
        (self.project / "launch").write_text('#!/bin/sh\nexec "$@" -DOF_LAUNCHER\n')
        (self.project / "launch").chmod(0o755)
        with open(self.project / "mailbox_test.cpp", "a") as source:
            source.write('#include "made.hpp"\n#if !(OF_PRECOMPILED && OF_GENERATED && OF_LAUNCHER && __cplusplus > 202002)\n#error\n#endif\n')
        lists = self.project / "CMakeLists.txt"
        lists.write_text(lists.read_text().replace("mailbox_test mailbox)", "mailbox_test outer)") + """
            add_library(outer INTERFACE)
            target_link_libraries(outer INTERFACE mailbox)
            add_custom_target(generate COMMAND ${CMAKE_COMMAND} -E copy ${CMAKE_SOURCE_DIR}/made.in made.hpp VERBATIM)
            add_dependencies(mailbox_test generate)
            target_include_directories(mailbox_test PRIVATE ${CMAKE_BINARY_DIR})
            target_precompile_headers(mailbox_test PRIVATE first.hpp)
            set_target_properties(mailbox_test PROPERTIES CXX_STANDARD 23 CXX_COMPILER_LAUNCHER ${CMAKE_SOURCE_DIR}/launch)""")
        self.build("-GNinja")
        result = found(self.project / "build/mailbox_test", "--engine", "fibers")
        self.assertEqual((result["status"], result["unseen"]), (1, []))
