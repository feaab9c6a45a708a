"""Runs gpkmd-ne39, whose path is the argument, as a user would."""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

PROGRAM = sys.argv.pop(1)


def run(*arguments):
    return subprocess.run([PROGRAM, *arguments], capture_output=True, text=True, check=False)


class ProgramTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name) / "new" / "folder"

    def test_writes_tables_figures_and_the_record(self):
        result = run(str(self.folder), "--draws", "4", "--save-draws")
        self.assertEqual(result.returncode, 0, result.stderr)
        for text in ("(3.136)", "(0.220)", "0.9943 +- 0.0034", "plain Arnoldi", "estimate_modes"):
            self.assertIn(text, result.stdout)
        self.assertRegex(
            result.stdout, r"Period \(s\) +0\.67\d\d \+- 0\.00\d\d .* 0\.6750 \+- 0\.0036"
        )
        self.assertEqual(len(result.stderr.splitlines()), 1, "a pipe gets no progress")
        for name in ("speeds", "kernel", "regression", "noise", "shapes"):
            root = ElementTree.parse(self.folder / f"{name}.svg").getroot()
            self.assertEqual(root.tag, "{http://www.w3.org/2000/svg}svg")
        rows = [line.split(",") for line in (self.folder / "speeds.csv").read_text().splitlines()]
        self.assertEqual([len(row) for row in rows], [10] * 62)
        first_draw = (self.folder / "draws.csv").read_text().splitlines()[0].split(",")
        self.assertAlmostEqual(float(first_draw[-1]), float(rows[-1][-1]), places=9)

    def test_refuses_a_wrong_call(self):
        folder = str(self.folder)
        for call in ([], [folder, "--draws"], [folder, "--draws", "-3"], [folder, "second"]):
            result = run(*call)
            self.assertEqual(result.returncode, 2, call)
            self.assertIn("Usage", result.stderr)
        self.assertFalse(self.folder.exists())

    def test_says_when_it_cannot_write(self):
        (self.folder / "speeds.csv").mkdir(parents=True)
        result = run(str(self.folder))
        self.assertEqual(result.returncode, 1)
        self.assertIn("cannot write", result.stderr)


if __name__ == "__main__":
    unittest.main()
