"""--verify against a search without reduction, and against known verdicts and numbers."""
import json
import os
import random

from support import BUILD, TROUBLES, Case, finding, result_of, run, scenario

TESTS = BUILD / "bin/tests"
VERIFY = ["--verify", "--time", "100s"]


def random_thread(chance):
    code = []
    for _ in range(chance.randint(1, 3)):
        access = (chance.choice("rrwwac"), chance.randrange(2), chance.randint(1, 3))
        shape = chance.random()
        if shape < 0.12:
            code += [chance.choice([("l", 0, 0), ("t", 0, 2)]), (*access[:2], 0 if access[0] == "r" else access[2]), ("u", 0, 0)]
        elif shape < 0.18:
            code.append(("s", access[1], 0))
        elif access[0] == "r":
            skips = chance.randrange(2)
            code += [("r", access[1], skips)] + [(chance.choice("wac"), chance.randrange(2), access[2])] * skips
        else:
            code.append(access)
    return code


def outcomes_of(program):
    """By every interleaving. None if one of them does not end."""
    start = ((0,) * len(program), (0,) * 4, (0, 0), False)
    seen, todo, outcomes = {start}, [start], set()
    while todo:
        places, sums, cells, is_locked = todo.pop()
        unfinished = [thread for thread, code in enumerate(program) if places[thread] < len(code)]
        moves = 0
        for thread in unfinished:
            code, cell, value = program[thread][places[thread]]
            if (code == "l" and is_locked) or (code == "s" and cells[cell] == 0):
                continue
            moves += 1
            read = cells[cell] if code in "racs" else int(code == "t" and is_locked)
            stored = {"w": value, "a": read + value, "c": read or value}.get(code, cells[cell])
            step = 1 + (value if read and code in "rt" else 0)
            state = (places[:thread] + (places[thread] + step,) + places[thread + 1:],
                     sums[:thread] + (sums[thread] * 7 + read,) + sums[thread + 1:],
                     cells[:cell] + (stored,) + cells[cell + 1:], code in "lt" or (is_locked and code != "u"))
            if state not in seen:
                seen.add(state)
                todo.append(state)
        if not unfinished:
            outcomes.add(sums + cells)
        elif moves == 0:
            return None
    return outcomes


class RandomPrograms(Case):
    def verified(self, programs, model):
        lines = [line for program in programs for line in [("P", 0, 0)] + [each for code in program for each in [("T", 0, 0)] + code]]
        (self.tmp / "programs").write_text("\n".join(" ".join(map(str, line)) for line in lines))
        done = run(TESTS / "interpreter", *VERIFY, "--memory-model", model, "--json", env=os.environ | {"PROGRAMS": str(self.tmp / "programs")})
        return json.loads(done.stdout)

    def test_outcomes_and_hangs_are_those_of_every_interleaving(self):
        chance = random.Random(1)
        for batch in range(int(os.environ.get("JOSTLE_SAMPLES", 300)) // 100):
            programs = [[random_thread(chance) for _ in range(chance.choice([2, 3, 3]))] for _ in range(100)]
            judged = [(program, outcomes_of(program)) for program in programs]
            ending = [pair for pair in judged if pair[1] is not None]
            model = ["sc", "c++"][batch % 2]
            result = self.verified([program for program, _ in ending], model)
            self.assertEqual((result["status"], result["verification"]["complete"]), (0, True))
            reached = {tuple(map(int, text.replace(",", " ").split())) for text in result["outcomes"]}
            wrong = reached ^ {(number, *outcome) for number, (_, outcomes) in enumerate(ending) for outcome in outcomes}
            self.assertEqual([ending[outcome[0]][0] for outcome in wrong][:1], [])
            for program, outcomes in judged:
                if outcomes is None:
                    self.assertEqual(self.verified([program], model)["progress"]["deadlock_free"], "violated", program)

    def test_each_execution_is_visited_once(self):
        for program, executions in [([[("w", 0, 1)]] + [[("r", 0, 0)]] * 3, 8), ([[("a", 0, 1)]] * 4, 24),
                                    ([[("w", 0, 1)] * 2] * 3, 90), ([[("l", 0, 0), ("u", 0, 0)] * 2] * 3, 90)]:
            self.assertEqual(self.verified([program], "sc")["verification"]["executions"], executions)


class Objects(Case):
    def test_a_correct_object_is_verified_with_its_bounds(self):
        done = run(scenario("treiber-stack"), *VERIFY, "--threads", 2, "--calls", 2)
        self.assertEqual(done.returncode, 0, done.stdout)
        self.assertIn("verified for every plan of 2 threads × 2 calls from an empty object, under the C++ model", done.stdout)

    def test_a_broken_object_is_refuted_at_small_bounds_with_a_replay(self):
        for name, calls in [("racy-counter", 1), ("buffered-queue", 1), ("torn-register", 1), ("slot-queue", 2)]:
            with self.subTest(name):
                result = result_of(scenario(name), *VERIFY, "--threads", 2, "--calls", calls)
                token = finding(result, "linearizable")["replay"]
                self.assertEqual(result_of(scenario(name), "--replay", token)["replayed"], "reproduced")

    def test_a_search_that_is_cut_short_verifies_nothing(self):
        for program, flags in [(scenario("ms-queue"), ["--threads", 3, "--calls", 5]), (TROUBLES, ["--scenario", "hidden", "--calls", 1])]:
            done = run(program, "--verify", "--time", "300ms", *flags)
            self.assertEqual(done.returncode, 3)
            self.assertIn("the search is incomplete", done.stdout)
            self.assertNotIn("verified", done.stdout)

    def test_programs_end_as_they_claim(self):
        for name in run(TESTS / "programs", "--list").stdout.splitlines()[1:]:
            with self.subTest(name):
                result = result_of(TESTS / "programs", "--scenario", name, *VERIFY)
                if name.startswith("sound"):
                    self.assertEqual((result["status"], result["findings"]), (0, []))
                else:
                    (key,) = [key for key, claim in result["claims"].items() if claim == "violated"]
                    self.assertEqual((result["checks"] | result["progress"])[key], "violated")
                    self.assertTrue(all(each["replay"] for each in result["findings"]))
