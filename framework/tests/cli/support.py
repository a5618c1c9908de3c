"""What the tests of the commands share. CTest sets JOSTLE_BUILD."""
import json
import os
import shutil
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
DATA = ROOT / "framework/tests/data"
BUILD = Path(os.environ.get("JOSTLE_BUILD", ROOT / "build"))
JOSTLE = BUILD / "bin/jostle"
TROUBLES = BUILD / "bin/tests/troubles"
HOSTILE_NAME = '</script><b>, "x" & =1'
# Only a broken product waits this long.
DEADLINE = 120


def scenario(name):
    return BUILD / "bin/scenarios" / name


def run(*words, timeout=DEADLINE, **options):
    return subprocess.run([str(word) for word in words], capture_output=True, text=True, timeout=timeout, **options)


def names_in(program):
    return [line for line in run(program, "--list").stdout.splitlines() if not line.startswith("#")]


def start(*words, **options):
    return subprocess.Popen([str(word) for word in words], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def results(output):
    return [json.loads(line) for line in output.splitlines()]


def result_of(*words, **options):
    done = run(*words, "--json", **options)
    (result,) = results(done.stdout)
    assert result["status"] == done.returncode, done.stderr
    return result


def found(program, *flags):
    """Runs until the scenario's violations are found. A busy machine may give up the counter during a run, and
    with it the findings that rest on its stamps, so this uses the kernel's clock."""
    return result_of(program, "--seed", 1, "--time", "30s", "--until-found", "--clock", "monotonic", *flags)


def measured(program, *flags):
    """Measures speed, for longer if the machine is too busy."""
    for seconds in [1, 4, 16, 64]:
        result = result_of(program, "--bench", "--time", seconds, *flags)
        if result["speed"]:
            break
    return result


def finding(result, kind):
    (match,) = [each for each in result["findings"] if each["kind"] == kind]
    return match


def wait_until(condition):
    end = time.monotonic() + DEADLINE
    while not condition():
        assert time.monotonic() < end, "the deadline passed"
        time.sleep(0.01)


class Case(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.tmp = Path(folder.name)

    def assert_refused(self, done, *phrases):
        self.assertEqual(done.returncode, 2, done.stdout + done.stderr)
        for phrase in phrases:
            self.assertIn(str(phrase), done.stderr)


class Installed(Case):
    """With Jostle installed, and a copy of the example `project`."""

    @classmethod
    def setUpClass(cls):
        prefix = tempfile.TemporaryDirectory()
        cls.addClassCleanup(prefix.cleanup)
        cls.prefix = Path(prefix.name) / "with space"
        assert run("cmake", "--install", BUILD, "--prefix", cls.prefix).returncode == 0

    def setUp(self):
        super().setUp()
        self.project = Path(shutil.copytree(self.example, self.tmp / "my project"))

    def succeed(self, *words, **options):
        done = run(*words, timeout=900, **options)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def build(self, *flags):
        self.succeed("cmake", "-S", self.project, "-B", self.project / "build", f"-DCMAKE_PREFIX_PATH={self.prefix}", *flags)
        self.succeed("cmake", "--build", self.project / "build", "--parallel", os.cpu_count())
