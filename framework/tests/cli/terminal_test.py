"""What a person reads. JOSTLE_UPDATE=1 rewrites the expected files, for a change that is meant."""
import os
import pty
import re
import subprocess

from support import BUILD, DATA, DEADLINE, JOSTLE, ROOT, Case, finding, result_of, run, scenario

FAULTS = BUILD / "bin/tests/told_faults"
SOURCES = ROOT / "framework/tests/engines/fibers/trace"
FIXED = ["--engine", "fibers", "--seed", 1, "--rounds", 3000]


def on_a_terminal(*words, **variables):
    ours, theirs = pty.openpty()
    environment = {key: value for key, value in os.environ.items() if key != "NO_COLOR"} | {"TERM": "xterm"} | variables
    with subprocess.Popen([str(word) for word in words], stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        text = b""
        try:
            while chunk := os.read(ours, 4096):
                text += chunk
        except OSError:
            pass
        process.wait(DEADLINE)
    os.close(ours)
    return text.decode()


class Faults(Case):
    def test_each_kind_reads_as_pinned(self):
        for name in ["wrong-full", "made-up-value", "use-after-free", "deadlock", "race", "stale-load"]:
            with self.subTest(name):
                text = run(FAULTS, "--scenario", name, "--strict", *FIXED, cwd=SOURCES).stdout
                text = re.sub(r" \([\d.k]+ times?(, first after [\d.]+ s)?\)|(?<=Replay:) .*", "", text[text.index("\n\n") + 2:])
                expected = DATA / "expected" / f"{name}.txt"
                if os.environ.get("JOSTLE_UPDATE"):
                    expected.write_text(text)
                self.assertEqual(text, expected.read_text())

    def test_the_aba_fault_is_told_once_and_briefly(self):
        for seed in range(1, 4):
            text = run(scenario("aba-stack"), "--engine", "fibers", "--seed", seed, "--rounds", 60000).stdout
            self.assertLessEqual(len(text.splitlines()), 58, text)
            self.assertEqual((text.count("Replay:"), text.count("is held up here")), (1, 1))
            self.assertRegex(text, r"top_: read &nodes_\[\d+\]")

    def test_a_flag_and_the_result_give_the_folded_steps(self):
        words = [FAULTS, "--scenario", "stale-load", "--strict", *FIXED]
        steps = finding(result_of(*words), "weak_memory_safe")["steps"]
        self.assertEqual(sum("update noise" in step["text"] for step in steps), 200)
        self.assertEqual(run(*words, "--verbose").stdout.count("update noise"), 200)

    def test_stored_places_are_relative_to_the_project(self):
        result = result_of(scenario("slot-queue"), *FIXED, "--out", self.tmp)
        self.assertEqual({step["place"]["file"] for step in finding(result, "linearizable")["steps"]}, {"", "objects/slot_queue.hpp"})
        self.assertNotIn(str(ROOT / "objects"), (self.tmp / "slot-queue.json").read_text())

    def test_a_step_in_a_library_cites_it_and_the_line_that_led_there(self):
        if not scenario("boost-stack").exists():
            self.skipTest("needs Boost's headers")
        steps = finding(result_of(scenario("boost-stack"), *FIXED), "race_free")["steps"]
        self.assertTrue(any(step["place"]["file"].endswith("lockfree/stack.hpp") and step["caller"]["file"] == "scenarios/libraries/boost-stack.cpp" for step in steps))
        self.assertTrue(any("tos: read node#" in step["text"] for step in steps))

    def test_a_file_gets_its_context_and_its_strongest_refutation(self):
        done = run(JOSTLE, "check", "-", input="B q.enq(2)\nA q.enq(1)\nA q:void\nA q.deq()\nA q:empty\nB q:void\n")
        self.assertRegex(done.stdout, r"(?s)Not sequentially consistent:.*B  \(enq\(2\) -+\).*So it is not linearizable either")
        self.assertEqual(done.stdout.splitlines()[-1], "Failed (exit status 1): not linearizable.")

    def test_the_summary_says_what_is_undecided(self):
        last = run(scenario("atomic-counter"), "--engine", "fibers", "--rounds", 50).stdout.splitlines()[-1]
        self.assertRegex(last, r"^Undecided \(exit status 3\): whether it is linearizable is unknown")


class Terminal(Case):
    def test_colour_is_for_a_terminal_without_no_color(self):
        words = [FAULTS, "--scenario", "wrong-full", *FIXED]
        self.assertIn("\033[1;31mFailed\033[0m", on_a_terminal(*words))
        self.assertNotRegex(on_a_terminal(*words, NO_COLOR="1"), "\033\\[[\\d;]+m")
        self.assertNotIn("\033", run(*words).stdout)

    def test_a_long_run_shows_its_progress(self):
        self.assertRegex(on_a_terminal(scenario("racy-counter"), "--time", "4s", "--engine", "fibers"), r"racy-counter: \d+ of 4 s")
