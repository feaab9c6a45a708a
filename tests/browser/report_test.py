"""Opens reports of the gpkmd program, whose path is the argument, in headless Chromium."""

import base64
import csv
import json
import math
import random
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from chromium import Chromium, find_chromium

PROGRAM = sys.argv.pop(1)
HOSTILE_NAMES = [
    "<script>window.broken=1</script>",
    "<img src=probe.png onerror=window.broken=1>",
    '" onload="window.broken=1',
    "</text></svg><iframe src=probe.html>",
    "&lt;b&gt; <!-- ]]> 電圧",
]
HOSTILE_FILE = "<img src=probe.png>.csv"
ACTIVE_ELEMENTS = "script, img, image, iframe, object, embed, a, use, form, base, foreignObject"
HANDLERS = """[...document.querySelectorAll('*')]
    .flatMap(element => element.getAttributeNames()).filter(name => name.startsWith('on'))"""
# The text of each chart label that sticks out of its figure.
CUT_OFF_LABELS = """[...document.querySelectorAll('figure text')].filter(text => {
    const inner = text.getBoundingClientRect();
    const outer = text.closest('figure > svg').getBoundingClientRect();
    return inner.left < outer.left - 1 || inner.right > outer.right + 1
        || inner.top < outer.top - 1 || inner.bottom > outer.bottom + 1;
}).map(text => text.textContent)"""


def number(text):
    return float(text.replace("\N{MINUS SIGN}", "-"))


class ReportTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.browser = Chromium(find_chromium())
        cls.addClassCleanup(cls.browser.close)
        cls.browser.call(
            "Emulation.setDeviceMetricsOverride",
            width=1000,
            height=800,
            deviceScaleFactor=1,
            mobile=False,
        )
        # The page's security policy is a second line of defence; the first must hold without it.
        cls.browser.call("Page.setBypassCSP", enabled=True)

    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def record(self, names, seconds=10, amplitude=1.0, file="ringdown.csv"):
        """Writes a mode of 1.3 Hz and 2.448% damping, in noise, at 20 Hz."""
        noise = random.Random(1)
        path = self.folder / file
        with path.open("w", newline="", encoding="utf-8") as stream:
            writer = csv.writer(stream)
            writer.writerow(["time", *names])
            for sample in range(20 * seconds):
                time = sample / 20
                size = amplitude * math.exp(-0.2 * time)
                waves = [math.cos(2.6 * math.pi * time - lag) for lag in range(len(names))]
                writer.writerow([time, *(size * wave + noise.gauss(0, 0.01) for wave in waves)])
        return path

    def open_report(self, command, record, *options):
        """Checks what every report must meet, and returns the same run's JSON text."""
        report = self.folder / f"{command}.html"
        call = [PROGRAM, command, str(record), "--json", "--report", str(report), *options]
        result = subprocess.run(call, capture_output=True, encoding="utf-8", check=False)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertLess(report.stat().st_size, 2_000_000)
        browser = self.browser
        browser.open(report)
        self.assertEqual(browser.texts(ACTIVE_ELEMENTS), [])
        self.assertEqual(browser.evaluate(HANDLERS), [])
        self.assertIsNone(browser.evaluate("window.broken"))
        self.assertEqual(browser.evaluate(CUT_OFF_LABELS), [])
        self.assertLessEqual(browser.evaluate("document.documentElement.scrollWidth"), 1000)
        self.assertEqual(browser.requests(), [report.as_uri()])
        self.assertEqual(browser.events("Log.entryAdded"), [], "malformed SVG is logged")
        self.assertIn(record.name, browser.texts("h1")[0])
        return result.stdout

    def test_the_checks_notice_a_page_that_misbehaves(self):
        page = self.folder / "control.html"
        policy = """<meta http-equiv="Content-Security-Policy" content="default-src 'none'">"""
        page.write_text(policy + HOSTILE_NAMES[1], encoding="utf-8")
        self.browser.open(page)
        self.assertEqual(self.browser.evaluate("window.broken"), 1)
        self.assertEqual(self.browser.evaluate(HANDLERS), ["onerror"])
        self.assertIn((self.folder / "probe.png").as_uri(), self.browser.requests())

    def test_modes_report_agrees_with_the_json(self):
        record = self.record(["north", "south"])
        (mode,) = json.loads(self.open_report("modes", record, "--from", "1"))["modes"]
        cells = self.browser.texts("#modes tbody td")
        self.assertAlmostEqual(number(cells[1]), 1.3, delta=0.002)
        self.assertAlmostEqual(number(cells[3]), 2.448, delta=0.1)
        lower, upper = map(number, cells[4].split(" to "))
        self.assertAlmostEqual(lower, 100 * mode["damping_ratio"]["lower"], delta=0.006)
        self.assertAlmostEqual(upper, 100 * mode["damping_ratio"]["upper"], delta=0.006)
        for section in ("damping", "spectrum", "fit", "shapes"):
            self.assertEqual(len(self.browser.texts(f"#{section} figure")), 1, section)
        self.assertEqual(self.browser.texts("#shapes td.text"), ["north", "south"])
        facts = dict(
            zip(self.browser.texts("#provenance dt"), self.browser.texts("#provenance dd"))
        )
        self.assertIn(record.name, facts["Input"])
        self.assertIn("9.95", facts["Window"])
        self.assertIn("--from 1", facts["Options"])
        self.assertRegex(facts["Version"], r"^gpkmd \d+\.\d+\.\d+$")

    def test_a_nonlinear_mode_gets_its_curves(self):
        noise = random.Random(2)
        lines = ["time,roll"]
        for sample in range(800):
            wave = math.cos(0.13 * math.pi * sample) / (1 + sample / 200)
            lines.append(f"{sample / 20},{wave + noise.gauss(0, 0.003)}")
        record = self.folder / "drag.csv"
        record.write_text("\n".join(lines) + "\n", encoding="utf-8")
        self.open_report("modes", record)
        self.assertEqual(len(self.browser.texts("#backbones figure")), 1)
        self.assertEqual(self.browser.texts("#modes tbody .flag"), ["nonlinear"])

    def test_noise_gives_a_report_without_modes(self):
        self.open_report("modes", self.record(["north"], amplitude=0))
        self.assertIn("No modes found", self.browser.texts("#summary")[0])

    def test_175_channels_print_on_a_few_pages(self):
        self.open_report("modes", self.record([f"Substation {k} voltage" for k in range(175)]))
        self.assertEqual(len(self.browser.texts("#channels li")), 175)
        document = base64.b64decode(self.browser.call("Page.printToPDF")["data"])
        self.assertIn(document.count(b"/Type /Page\n"), range(2, 7))

    def test_hostile_names_stay_text(self):
        record = self.record(HOSTILE_NAMES, file=HOSTILE_FILE)
        self.open_report("modes", record)
        self.assertEqual(self.browser.texts("#shapes td.text"), HOSTILE_NAMES)
        titles = self.browser.texts("#fit svg text")
        for name in HOSTILE_NAMES:
            self.assertTrue(any(title.startswith(name) for title in titles), name)

    def test_ritz_report(self):
        self.open_report("ritz", self.record(HOSTILE_NAMES, seconds=5, file=HOSTILE_FILE))
        frequency, margin = map(number, self.browser.texts("#modes tbody td")[1].split("±"))
        self.assertAlmostEqual(frequency, 1.3, delta=0.01)
        self.assertTrue(0 < margin < 0.01)
        self.assertIn("Unit circle", self.browser.texts("#circle text"))
        self.assertLessEqual(set(HOSTILE_NAMES), set(self.browser.texts("#fit text")))

    def test_track_report(self):
        record = self.record(HOSTILE_NAMES, seconds=16, file=HOSTILE_FILE)
        lines = self.open_report("track", record, "--window", "8", "--step", "2").splitlines()
        alarms = sum(json.loads(line)["alarm"] for line in lines)
        self.assertIn(
            f"Alarm in {alarms} of {len(lines)} windows", self.browser.texts("#summary")[0]
        )
        self.assertLessEqual({"Alarm", "Threshold"}, set(self.browser.texts("#history text")))
        self.assertTrue(self.browser.texts("#alarms td")[0].endswith(HOSTILE_FILE))


if __name__ == "__main__":
    if find_chromium() is None:
        print("SKIPPED: Chromium is not installed")
    else:
        unittest.main()
