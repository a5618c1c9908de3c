import csv
import io
import json
import xml.etree.ElementTree as ElementTree

from support import DATA, HOSTILE_NAME, JOSTLE, Case, run

STORED = DATA / "stored/result-v1.json"


class Reports(Case):
    def store(self, folder, **changes):
        result = {**json.loads(STORED.read_text()), **changes}
        (self.tmp / folder).mkdir(exist_ok=True)
        (self.tmp / folder / "result.json").write_text(json.dumps(result))
        return self.tmp / folder

    def rendered(self, folder, format):
        done = run(JOSTLE, "report", folder, "--format", format)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def speed(self, rates):
        return {"throughput": [{"threads": 2, "calls_per_second": rates}]}

    def test_a_result_of_version_1_opens_whole(self):
        page = self.rendered(STORED, "html")
        (shown,) = json.loads(page.split('type="application/json">')[1].split("</script>")[0])["results"]
        stored = json.loads(STORED.read_text())
        for key in stored.keys() - {"seed", "findings"}:
            self.assertEqual(shown[key], stored[key], key)
        for mine, theirs in zip(shown["findings"], stored["findings"], strict=True):
            self.assertEqual({key: mine[key] for key in theirs.keys() - {"history_file"}}, {key: theirs[key] for key in theirs.keys() - {"history_file"}})

    def test_names_stay_text_in_every_format(self):
        folder = self.store("a", name=HOSTILE_NAME, claims={"linearizable": "holds"})
        (suite,) = ElementTree.fromstring(self.rendered(folder, "junit"))
        self.assertEqual((suite.get("name"), suite.get("failures")), (HOSTILE_NAME, "1"))
        self.assertIn("No order that keeps real time", suite.find("testcase/failure").text)
        (row,) = csv.DictReader(io.StringIO(self.rendered(folder, "csv")))
        self.assertEqual((row["name"], row["linearizable"], row["status"]), (HOSTILE_NAME, "violated", "1"))
        self.assertIn('| &lt;/script&gt;&lt;b&gt;, "x" &amp; =1 |', self.rendered(folder, "markdown"))
        self.assertNotIn("<b>", self.rendered(folder, "html"))
        self.assertIn("\n'=1+1,", self.rendered(self.store("b", name="=1+1"), "csv"))

    def test_a_damaged_file_is_named_and_skipped(self):
        folder = self.store("a")
        whole = STORED.read_text()
        damaged = {"cut": whole[:200], "type": whole.replace('"calls":', '"calls":"x","was":', 1), "future": whole.replace('"version":1', '"version":2'), "other": "[1]"}
        for name, text in damaged.items():
            (folder / f"{name}.json").write_text(text)
        done = run(JOSTLE, "report", folder, "--out", self.tmp / "r.html")
        self.assert_refused(done, "cut.json: not a result", "result.calls must be a count", "format version '2'", "other.json")
        self.assertIn("slot-queue", (self.tmp / "r.html").read_text())

    def test_nothing_to_report_is_refused(self):
        self.assert_refused(run(JOSTLE, "report", self.tmp, "--out", self.tmp / "r.html"), "holds no results")
        self.assert_refused(run(JOSTLE, "report", STORED, "--out", self.tmp / "none/r.html"), "cannot write")

    def test_compare_fails_only_on_a_newly_violated_claim(self):
        claims = {"linearizable": "holds"}
        good = self.store("good", claims=claims, conditions=claims, findings=[])
        bad = self.store("bad", claims=claims)
        for old, new, status, words in [(good, bad, 1, "linearizable holds -> violated  NEWLY VIOLATED"),
                                        (bad, good, 0, "linearizable violated -> holds"), (bad, bad, 0, "No verdict or speed has changed")]:
            done = run(JOSTLE, "compare", old, new)
            self.assertEqual(done.returncode, status)
            self.assertIn(words, done.stdout)

    def test_compare_lists_only_significant_changes_of_speed(self):
        old = self.store("old", speed=self.speed([100, 101, 102, 103, 104, 105, 106, 107]))
        slower = self.store("slower", speed=self.speed([50, 51, 52, 53, 54, 55, 56, 57]))
        noisy = self.store("noisy", speed=self.speed([50, 60, 70, 80, 90, 120, 130, 140]))
        self.assertIn("48% slower with 2 threads", run(JOSTLE, "compare", old, slower).stdout)
        self.assertNotIn("slower", run(JOSTLE, "compare", old, noisy).stdout)
