"""What the tests of `jostle test` and of its compilers share."""
import os
import shlex
import tempfile
from pathlib import Path

from support import BUILD, JOSTLE, ROOT, Case, results, run

SOURCES = ROOT / "framework/tests/suites"
CXX = os.environ.get("CXX", "c++")
COMPILERS = {"JOSTLE_CXX": CXX, "JOSTLE_CC": CXX.replace("clang++", "clang").replace("g++", "gcc").replace("c++", "cc")}
ENVIRONMENT = os.environ | COMPILERS | {"PATH": f"{BUILD / 'bin'}:{os.environ['PATH']}"}
# It ends at its first finding, and only a broken product takes this long.
FIND = ["--until-found", "--time", "60s"]


def compile_into(folder, *words):
    done = run(*words, cwd=folder, env=ENVIRONMENT, timeout=600)
    assert done.returncode == 0 and not done.stderr, done.stderr


class Suite(Case):
    """With a folder for what the class builds."""

    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        cls.built = Path(folder.name)

    def jostle(self, *words, **options):
        return run(JOSTLE, "test", *words, **{"cwd": self.tmp, "env": ENVIRONMENT} | options)

    def by_name(self, *words, **options):
        done = self.jostle("--json", "--seed", 1, *words, **options)
        self.assertIn(done.returncode, [0, 1, 3], done.stderr)
        return {result["name"]: result for result in results(done.stdout)}

    def one(self, *words, **options):
        (result,) = self.by_name(*words, **options).values()
        return result

    def assert_passed(self, result):
        self.assertEqual((result["status"], result["findings"], result["warnings"]), (0, [], []), result["name"])

    def assert_replays(self, finding):
        done = run(*shlex.split(finding["command"])[:2], "--json", *shlex.split(finding["command"])[2:], cwd=self.tmp)
        (again,) = results(done.stdout)[0]["findings"]
        self.assertEqual((done.returncode, again["kind"], again["steps"]), (1, finding["kind"], finding["steps"]))


def runs(result):
    return sum(engine["rounds"] for engine in result["engines"].values())
