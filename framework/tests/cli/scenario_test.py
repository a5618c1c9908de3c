import os
import signal
import time
from pathlib import Path

from support import BUILD, JOSTLE, TROUBLES, Case, finding, found, measured, result_of, results, run, scenario, start, wait_until

BRIEFLY = ["--time", "300ms", "--seed", 1]


class Scenarios(Case):
    def test_bad_flags_are_refused(self):
        (self.tmp / "file").touch()
        for flags, phrase in [(["--frob"], "--frob"), (["--threads", "0"], "--threads: '0'"), (["--cpus", "99999"], "CPU 99999 is not allowed"),
                              (["--engine", "steam"], "'steam' is none of"), (["--out", self.tmp / "file/x"], "cannot create the folder"),
                              (["--replay", "j1nonsense"], "is not a token of"), (["--scenario", "x"], "is none of 'slot-queue'")]:
            self.assert_refused(run(scenario("slot-queue"), *flags), phrase)
        self.assert_refused(run(TROUBLES, "--scenario", "no-methods"), "has no methods")

    def test_each_engine_alone_finds_a_fault(self):
        for engine in ["fibers"] + (["threads"] if len(os.sched_getaffinity(0)) > 1 else []):
            result = found(scenario("racy-counter"), "--engine", engine)
            self.assertEqual(set(result["engines"]) - {"c++ model"}, {engine})
            self.assertEqual(set(result["conditions"].values()), {"violated"})

    def test_a_saved_run_is_checked_again(self):
        result = found(scenario("buffered-queue-pair"), "--engine", "threads", "--out", self.tmp)
        self.assertEqual(result["objects"], {"q1": "holds", "q2": "holds"})
        again = result_of(JOSTLE, "check", self.tmp / finding(result, "sequentially_consistent")["history_file"])
        self.assertEqual(again["conditions"]["sequentially_consistent"], "violated")
        self.assertEqual((again["recording"]["seed"], again["recording"]["clock"]), (1, "monotonic"))

    def test_a_run_with_no_time_goes_on_until_its_claims_have_their_floors(self):
        # In 2 s, two threads that sleep for 1 ms a call cannot make the 10,000 calls that it takes.
        slow = [TROUBLES, "--scenario", "slow", "--engine", "threads", "--threads", 2]
        self.assertIn("out of budget: only", result_of(*slow, "--time", "2s")["basis"]["linearizable"])
        began = time.monotonic()
        result = result_of(*slow)
        self.assertTrue(result["status"] == 0 or time.monotonic() - began >= 20, result["basis"])

    def test_a_run_does_not_go_on_for_evidence_that_cannot_come(self):
        result = result_of(scenario("agm-stack"), "--engine", "fibers", "--threads", 1)
        self.assertEqual((result["status"], result["conditions"]["linearizable"]), (3, "unknown"))
        self.assertLess(result["engines"]["fibers"]["seconds"], 19)

    def test_a_run_of_an_own_model_is_checked_by_its_scenario(self):
        deque = scenario("obstruction-free-deque")
        run(deque, "--engine", "threads", "--shape", "rounds", "--time", "1s", "--out", self.tmp)
        self.assertEqual(result_of(deque, "--check", self.tmp / "obstruction-free-deque.sample.jostle")["conditions"]["linearizable"], "holds")

    def test_more_threads_than_cpus_work_and_are_said(self):
        cpu = min(os.sched_getaffinity(0))
        result = result_of(scenario("ms-queue"), "--engine", "threads", "--threads", 64, "--cpus", cpu, "--time", "2s")
        self.assertEqual((result["setup"]["most_threads"], result["setup"]["oversubscribed"], result["findings"]), (64, True, []))
        self.assertIn("64 threads share 1 CPU, so they yield instead of spinning", result["warnings"])

    def test_a_run_with_no_overlap_warns(self):
        result = result_of(scenario("atomic-counter"), "--engine", "threads", "--threads", 1, *BRIEFLY)
        self.assertRegex(result["warnings"][0], "only 0 of .* overlapped")
        self.assertEqual(result["conditions"]["linearizable"], "unknown")

    def test_the_other_clocks(self):
        fallback = found(scenario("stale-register"), "--engine", "threads", "--clock", "monotonic")
        self.assertEqual((fallback["setup"]["clock"], fallback["conditions"]["linearizable"]), ("monotonic", "violated"))
        unstamped = result_of(scenario("stale-register"), "--engine", "threads", "--clock", "none", "--time", "1s")
        self.assertEqual(unstamped["conditions"], {"linearizable": "unknown", "sequentially_consistent": "holds", "quiescently_consistent": "unknown"})

    def test_ctrl_c_keeps_the_results_so_far(self):
        process = start(scenario("atomic-counter"), "--time", "1h", "--json", "--out", self.tmp, start_new_session=True)
        self.addCleanup(process.kill)
        wait_until(lambda: Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text())
        os.killpg(process.pid, signal.SIGINT)
        (result,) = results(process.communicate(timeout=60)[0])
        self.assertEqual((result["interrupted"], result["findings"]), (True, []))
        self.assertTrue((self.tmp / "atomic-counter.json").exists())

    def test_fibers_go_on_through_a_long_time(self):
        process = start(scenario("atomic-counter"), "--engine", "fibers", "--time", "1h", "--cpus", min(os.sched_getaffinity(0)))
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        searches = set()

        def searched_four_times():
            self.assertIsNone(process.poll())
            searches.update(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split())
            return len(searches) >= 4
        wait_until(searched_four_times)

    def test_the_strongest_model_is_named(self):
        self.assertEqual(found(scenario("slot-queue"), "--engine", "fibers")["strongest_model"], "queue+spurious-empty")

    def test_the_freeze_test_blames_a_lock(self):
        def stalled():
            result = result_of(scenario("lock-queue"), "--engine", "threads", "--time", "2s")
            return result["progress"]["obstruction_free"] == "violated" and "frozen by a signal" in result["findings"][0]["witness"]["reason"]
        wait_until(stalled)

    def test_speed_is_measured_for_each_thread_count(self):
        speed = measured(scenario("ms-queue"), "--threads", 2)["speed"]
        self.assertEqual([(point["threads"], len(point["calls_per_second"])) for point in speed["throughput"]], [(1, 8), (2, 8)])
        self.assertEqual(sorted(speed["latency"]), ["deq", "enq"])


class Troubles(Case):
    def test_each_is_a_finding_with_its_pending_call(self):
        for name, kind, words in [("segfault", "crash", "signal 11"), ("abort", "crash", "signal 6"), ("exit", "crash", "exit"),
                                  ("overflow", "crash", ""), ("throw", "exception", "std::runtime_error: boom"),
                                  ("spin", "hang", "not return"), ("blind-spin", "hang", "not return")]:
            for engine in ["threads", "fibers"]:
                with self.subTest(name=name, engine=engine):
                    result = found(TROUBLES, "--scenario", name, "--engine", engine, "--patience", "50ms")
                    trouble = finding(result, kind)
                    self.assertEqual(result["status"], 1)
                    self.assertIn(words, trouble["witness"]["reason"])
                    self.assertIn(None, [call["returned"] for call in trouble["witness"]["calls"]])
                    self.assertEqual(bool(trouble["replay"]), engine == "fibers")

    def test_a_litmus_program_that_never_ends_is_a_hang(self):
        result = result_of(TROUBLES, "--scenario", "litmus-spin", "--engine", "threads", "--time", "100ms", "--patience", "50ms")
        self.assertEqual((result["status"], finding(result, "hang")["engine"]), (1, "threads"))

    def test_an_overflow_is_named(self):
        self.assertIn("overflow of its 8 MiB stack", finding(found(TROUBLES, "--scenario", "overflow", "--engine", "fibers"), "crash")["witness"]["reason"])

    def test_what_the_hooks_cannot_see_is_unknown(self):
        for name, words in [("hidden", "assembly"), ("system-call", "flock")]:
            result = result_of(TROUBLES, "--scenario", name, "--time", "1s")
            self.assertEqual(set(result["progress"].values()), {"unknown"})
            self.assertRegex(result["basis"]["wait_free"], "^not testable.*" + words)

    def test_what_the_subject_prints_stays_out_of_the_json(self):
        done = run(TROUBLES, "--scenario", "chatty", "--json", "--engine", "fibers", "--time", "1s")
        self.assertEqual(len(results(done.stdout)), 1)
        self.assertIn("not JSON", done.stderr)


class Replays(Case):
    def test_a_fault_is_shrunk_and_replayed_step_for_step(self):
        for name, kind, most_calls in [("slot-queue", "linearizable", 3), ("aba-stack", "linearizable", 10), ("lost-wakeup-queue", "lost_wakeup", 4),
                                       ("ticket-queue", "obstruction_free", 6), ("obstruction-free-deque", "deadlock_free", 30)]:
            with self.subTest(name):
                first = finding(found(scenario(name), "--engine", "fibers"), kind)
                self.assertLessEqual(first["witness"]["history_calls"], most_calls)
                self.assertTrue(any(step["place"]["file"].startswith("objects/") and step["place"]["line"] for step in first["steps"]))
                again = result_of(scenario(name), "--replay", first["replay"])
                self.assertEqual((again["replayed"], finding(again, kind)["steps"]), ("reproduced", first["steps"]))

    def test_a_stall_says_who_spins_where(self):
        reason = finding(found(scenario("ticket-queue"), "--engine", "fibers"), "obstruction_free")["witness"]["reason"]
        self.assertRegex(reason, r"^[A-C] spins at objects/ticket_lock.hpp:\d+ while [A-C] is stopped at objects/ticket_lock.hpp:\d+")

    def test_a_call_that_gets_stuck_late_is_shown_until_it_is(self):
        def shown():
            result = result_of(BUILD / "bin/tests/progress", "--scenario", "broken-late-sleeper", "--engine", "fibers", "--time", "1s")
            stalls = [each for each in result["findings"] if "nobody is left" in each["witness"]["reason"] and each.get("steps")]
            for stall in stalls:
                self.assertRegex(stall["witness"]["reason"], r"^[A-D] sleeps at \S+/progress.cpp:\d+")
                self.assertTrue(any(step["text"].startswith("sleeps on") for step in stall["steps"]))
            return stalls
        wait_until(shown)

    def test_a_crowd_does_not_hide_that_an_object_blocks(self):
        result = found(scenario("monitor-queue"), "--engine", "fibers", "--threads", 64)
        self.assertEqual(result["progress"]["obstruction_free"], "violated")

    def test_methods_are_classified_one_by_one(self):
        methods = result_of(scenario("hw-queue"), "--engine", "fibers", "--seed", 1, "--rounds", 60000)["methods"]
        self.assertEqual(methods["enq"]["most_steps"], 2)
        self.assertEqual((methods["enq"]["progress"]["wait_free"], methods["deq_wait"]["progress"]["wait_free"]), ("holds", "violated"))

    def test_exhaustive_search_says_what_it_covered(self):
        result = result_of(scenario("atomic-register"), "--engine", "fibers", "--strategy", "exhaustive", "--threads", 2, "--calls", 1, "--time", "2s")
        self.assertGreater(result["exhaustion"]["covered_plans"], 0)
