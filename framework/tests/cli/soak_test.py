import os
import random
import re
import resource
import shutil
import signal
import time
from pathlib import Path

from shard_sums import check_sums
from support import DATA, JOSTLE, ROOT, TROUBLES, Case, results, run, scenario, start, wait_until


class Soak(Case):
    def soak(self, *programs, time="3s", flags=()):
        return [JOSTLE, "soak", *programs, "--time", time, "--slice", "300ms", "--out", self.tmp / "out", "--json", *flags]

    def started(self, command):
        process = start(*command)
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process

    def wrapper(self, program, *flags):
        """An executable that notes its arguments, and adds some flags."""
        path = self.tmp / f"wrapper-{len(list(self.tmp.iterdir()))}"
        path.write_text(f'#!/bin/sh\necho "$*" >> "{self.tmp}/calls"\nexec "{program}" {" ".join(flags)} "$@"\n')
        path.chmod(0o755)
        return path

    def seeds_used(self):
        return re.findall(r"--seed (\d+)", (self.tmp / "calls").read_text())

    def has_result(self):
        journal = self.tmp / "out/journal"
        return journal.exists() and " result " in journal.read_text()

    def survivors(self):
        found = []
        for command in Path("/proc").glob("[0-9]*/cmdline"):
            try:
                found += [command] if str(self.tmp).encode() in command.read_bytes() else []
            except OSError:
                pass
        return found

    def test_what_was_learned_reaches_a_resumed_campaign(self):
        program = self.wrapper(scenario("ms-queue"))
        process = self.started(self.soak(program, time="1h"))
        wait_until(lambda: (self.tmp / "calls").exists() and "--learned" in (self.tmp / "calls").read_text())
        process.send_signal(signal.SIGINT)
        process.communicate()
        (self.tmp / "calls").write_text("")
        self.started(self.soak(program, time="1h"))
        wait_until(self.seeds_used)
        self.assertRegex((self.tmp / "calls").read_text(), r"^[^\n]*(--list\n)?[^\n]*--learned \d+,j1")

    def test_kills_lose_no_reported_finding_repeat_no_seed_and_leave_no_process(self):
        programs = [self.wrapper(scenario(name)) for name in ["slot-queue", "racy-counter", "lock-queue", "torn-register", "aba-stack", "stale-register"]]
        chance = random.Random(1)
        reported = set()
        for kills in range(1000):
            process = self.started(self.soak(*programs, time="1h"))
            time.sleep(chance.uniform(0, 1))
            process.kill()
            reported |= set(re.findall(r"warning: ([a-z-]+): Not ([a-z -]+):", process.communicate()[1]))
            wait_until(lambda: not self.survivors())
            if kills >= 19 and reported:
                break
        totals = results(run(*self.soak(*programs, time="1ms")).stdout)
        kept = {(total["name"], each["kind"]) for total in totals for each in total["findings"]}
        classic = {(name, re.sub("[ -]", "_", words)) for name, words in reported if "weak" not in words}
        self.assertLessEqual(classic, kept)
        self.assertEqual(len(self.seeds_used()), len(set(self.seeds_used())))

    def test_a_torn_record_is_dropped_and_the_rest_is_kept(self):
        command = self.soak(scenario("atomic-counter"), time="1s")
        (first,) = results(run(*command).stdout)
        with open(self.tmp / "out/journal", "a") as journal:
            journal.write('0123456789abcdef result 9.0 {"name":"atomic-')
        (again,) = results(run(*command).stdout)
        self.assertEqual((again["calls"], again["conditions"]), (first["calls"], first["conditions"]))

    def test_a_journal_of_version_1_resumes_whole(self):
        (self.tmp / "out").mkdir()
        shutil.copy(DATA / "stored/journal-v1", self.tmp / "out/journal")
        (total,) = results(run(*self.soak(scenario("racy-counter"), time="1ms")).stdout)
        recorded = [int(calls) for calls in re.findall(r'"name":"racy-counter","calls":(\d+)', (DATA / "stored/journal-v1").read_text())]
        self.assertEqual((total["calls"], total["seed"], total["conditions"]["linearizable"]), (sum(recorded), 7, "violated"))

    def test_a_full_disk_ends_it_with_its_totals_and_it_resumes(self):
        command = self.soak(scenario("racy-counter"), time="1h")
        process = self.started(command)
        wait_until(self.has_result)
        room = (self.tmp / "out/journal").stat().st_size + 100
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
        output, errors = process.communicate(timeout=120)
        self.assertEqual(process.returncode, 2)
        self.assertIn("cannot write", errors)
        (resumed,) = results(run(*self.soak(scenario("racy-counter"), time="1ms")).stdout)
        self.assertTrue(0 < resumed["calls"] <= results(output)[0]["calls"])

    def test_a_second_campaign_is_refused_and_sigterm_ends_the_first_cleanly(self):
        command = self.soak(scenario("atomic-counter"), time="1h")
        process = self.started(command)
        wait_until(self.has_result)
        self.assert_refused(run(*command), "another campaign is running")
        os.kill(process.pid, signal.SIGTERM)
        (total,) = results(process.communicate(timeout=60)[0])
        self.assertEqual((total["interrupted"], total["findings"]), (True, []))

    def test_a_crash_does_not_stop_the_others(self):
        done = run(*self.soak(self.wrapper(TROUBLES, "--scenario", "segfault"), scenario("atomic-counter"), time="4s"))
        crashing, sound = results(done.stdout)
        self.assertEqual((done.returncode, [each["kind"] for each in crashing["findings"]], sound["findings"]), (1, ["crash"], []))
        self.assertGreater(sound["calls"], 0)

    def test_shards_share_no_seed_and_their_report_is_their_sum(self):
        program = self.wrapper(scenario("atomic-counter"))
        for shard in ["0/2", "1/2"]:
            run(*self.soak(program, time="1500ms", flags=["--shard", shard]))
        self.assertEqual(len(self.seeds_used()), len(set(self.seeds_used())))
        run(JOSTLE, "report", self.tmp / "out", "--out", self.tmp / "out/report.csv")
        check_sums(self.tmp / "out")
        self.assert_refused(run(*self.soak(program, flags=["--shard", "0/3"])), "another number of shards")

    def test_bad_input_is_refused(self):
        self.assert_refused(run(*self.soak(scenario("atomic-counter"), flags=["--shard", "2/2"])), "--shard: '2/2'")
        self.assert_refused(run(*self.soak(self.tmp / "missing")), "missing is not a scenario executable")
        self.assert_refused(run(JOSTLE, "soak", scenario("atomic-counter")), "needs --time and --out")

    def test_nightly_fails_on_a_new_violation_only_and_keeps_the_last_nights(self):
        nights = self.tmp / "nights"
        (nights / "2001-01-01").mkdir(parents=True)
        crashing = self.wrapper(TROUBLES, "--scenario", "segfault")

        def night(day, *programs):
            return run(ROOT / "scripts/nightly", "--jostle", JOSTLE, "--time", "3s", "--keep", 2, "--night", f"2030-01-0{day}", nights, *programs).returncode

        self.assertEqual([night(1, scenario("atomic-counter")), night(2, crashing), night(3, crashing)], [0, 1, 0])
        self.assertEqual(sorted(path.name for path in nights.iterdir()), ["2001-01-01", "2030-01-02", "2030-01-03", "junit.xml", "report.html"])
        self.assertEqual(len(re.findall(r'\{"calls":\d+,"outcome":"FAILED: crash"', (nights / "report.html").read_text())), 2)
