import json
import random

from support import DATA, JOSTLE, Case, result_of, results, run

GOOD = DATA / "small/queue-overlapping-enqueues.txt"
LATE = DATA / "small/queue-real-time-order-broken.txt"


class Check(Case):
    def hard_history(self):
        """Many overlapping pushes of few values, and one pop too many: beyond any search."""
        chance = random.Random(1)
        calls = [{"method": "push", "args": [chance.randint(1, 30)], "invoked": 0, "returned": 10} for _ in range(200)]
        popped = [call["args"][0] for call in calls]
        calls += [{"method": "pop", "result": value, "invoked": 20 + 2 * i, "returned": 21 + 2 * i} for i, value in enumerate(popped + [1])]
        path = self.tmp / "hard.jsonl"
        path.write_text("\n".join(json.dumps(call) for call in calls))
        return path

    def test_the_claim_sets_the_status(self):
        self.assertEqual(run(JOSTLE, "check", GOOD).returncode, 0)
        self.assertEqual(run(JOSTLE, "check", LATE).returncode, 1)
        weaker = result_of(JOSTLE, "check", LATE, "--condition", "sequentially-consistent")
        self.assertEqual((weaker["status"], weaker["conditions"]), (0, {"sequentially_consistent": "holds"}))

    def test_a_bad_file_is_named_and_the_others_are_checked_in_order(self):
        bad = self.tmp / "bad.txt"
        bad.write_text("A q.enq(1)\nB q:void\n")
        files = [LATE, bad, self.tmp / "missing", GOOD]
        done = run(JOSTLE, "check", *files, "--json")
        self.assert_refused(done, f"{bad}:2: a response without an invocation", "missing: cannot open")
        lines = results(done.stdout)
        self.assertEqual([line["name"] for line in lines], [str(file) for file in files])
        self.assertEqual([line["conditions"]["linearizable"] for line in lines], ["violated", "unknown", "unknown", "holds"])

    def test_bad_flags_are_refused(self):
        for flags, phrase in [(["--frob"], "--frob"), (["--model", "heap"], "unknown model 'heap'"), (["--time", "0"], "--time"),
                              (["--condition", "nice"], "'nice' is none of"), (["--memory", "1k"], "--memory")]:
            self.assert_refused(run(JOSTLE, "check", GOOD, *flags), phrase)

    def test_a_fault_in_a_large_file_is_found_on_its_line(self):
        for header, put, take in [("set", "insert", "remove"), ("queue", "enq", "deq")]:
            calls = [f"{take if i % 2 else put} {i // 2} {2 * i} {2 * i + 1}" for i in range(300_000)]
            def check(lines):
                (self.tmp / "large.txt").write_text(f"# {header}\n" + "\n".join(lines))
                return result_of(JOSTLE, "check", self.tmp / "large.txt", "--condition", "linearizable", "--time", "100s")
            self.assertEqual(check(calls)["conditions"], {"linearizable": "holds"})
            calls[280_001] = f"{take} 999999 560002 560003"
            self.assertIn(280_003, [call["line"] for call in check(calls)["findings"][0]["witness"]["calls"]])

    def test_the_witness_is_a_timeline_with_line_numbers(self):
        done = run(JOSTLE, "check", "-", "--condition", "linearizable",
                   input="A q.enq(1)\nA q:void\nB q.enq(2)\nC q.deq()\nB q:void\nC q:2\n")
        self.assertEqual(done.stdout.split("\n\n")[1], """Not linearizable:
  A  [enq(1)]
  B           [enq(2)]
  C             [deq() -> 2]
  No order that keeps real time is legal: the longest is enq(1), enq(2); then C's deq() must give 1, not 2, as the queue is [1, 2].
  Shown: 3 of 3 calls, from lines 1, 3, 4.""")

    def test_explain_prints_a_legal_order(self):
        done = run(JOSTLE, "check", "-", "--explain", input="A q.enq(1)\nB q.enq(2)\nA q:void\nB q:void\nA q.deq()\nA q:2\n")
        self.assertIn("  B enq(2)  # line 2\n  A enq(1)  # line 1\n  A deq() -> 2  # line 5\n", done.stdout)

    def test_what_is_out_of_budget_is_unknown_and_spares_the_other_files(self):
        hard = self.hard_history()
        for flags, basis in [(["--time", "1s", "--memory", "8G"], "out of time"), (["--memory", "32M", "--time", "100s"], "out of memory")]:
            done = run(JOSTLE, "check", GOOD, hard, "--json", "--condition", "linearizable", *flags)
            self.assertEqual(done.returncode, 3)
            self.assertEqual([line["basis"]["linearizable"] for line in results(done.stdout)], ["search", basis])

    def test_convert_keeps_the_verdicts(self):
        for source in [LATE, DATA / "jepsen/stale-read.log", DATA / "intervals/stack-peek-misses-element.txt"]:
            for name in ["h.jsonl", "h.jostle", "h.txt"]:
                self.assertEqual(run(JOSTLE, "convert", source, "--out", self.tmp / name).returncode, 0)
                self.assertEqual(result_of(JOSTLE, "check", self.tmp / name)["conditions"], result_of(JOSTLE, "check", source)["conditions"])

    def test_a_failed_conversion_leaves_the_old_file(self):
        old = self.tmp / "old.txt"
        old.write_text("kept")
        self.assert_refused(run(JOSTLE, "convert", DATA / "stored/history-v1.jsonl", "--out", old), "cannot hold a skew bound")
        self.assertEqual(old.read_text(), "kept")
