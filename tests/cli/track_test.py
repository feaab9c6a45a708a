"""gpkmd track."""

import os
import pty
import signal
import subprocess
import time

from harness import PROGRAM, ProgramTest, as_csv, csv_rows, json_lines, main, ringdown_rows

ABUTTING = "--window", "10", "--step", "10"
# Decay rates of the 1.3 Hz mode: about 7.3%, 4.9%, 2.4% and -0.6% of damping.
DECAYS = (0.6, 0.4, 0.2, -0.05)


class Track(ProgramTest):
    def setUp(self):
        super().setUp()
        self.rows = ringdown_rows(DECAYS)
        self.write("a.csv", self.rows)

    def start(self, *arguments):
        pipes = {name: subprocess.PIPE for name in ("stdin", "stdout", "stderr")}
        process = subprocess.Popen(
            [PROGRAM, "track", *arguments, "--json"],
            cwd=self.folder,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **pipes,
        )
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def test_the_alarm_comes_as_the_damping_falls(self):
        windows = self.track("a.csv", *ABUTTING, "--report", "r.html")
        spans = [(window["file"], window["from"], window["to"]) for window in windows]
        self.assertEqual(spans, [("a.csv", start, start + 10) for start in (0, 10, 20, 30)])
        self.assertEqual([window["alarm"] for window in windows], [False, False, True, True])
        for window, decay in zip(windows, DECAYS):
            (mode,) = window["modes"]
            self.assertEqual((mode["id"], mode["alarm"]), (1, window["alarm"]))
            self.near(mode["decay_rate"], decay, 0.02)
        self.assertIn(b"<svg", self.read("r.html"))

    def test_the_threshold_and_the_selection(self):
        flags = "--alarm-threshold 6% --from 10 --to 30".split()
        windows = self.track("a.csv", *ABUTTING, *flags)
        self.assertEqual([(w["from"], w["alarm"]) for w in windows], [(10, True), (20, True)])

    def test_the_table_and_the_csv(self):
        lines = self.call("track", "a.csv", *ABUTTING).stdout.splitlines()[1:]
        self.assertEqual([line.split()[2] for line in lines], [b"-", b"-", b"ALARM", b"ALARM"])
        rows = csv_rows(self.call("track", "a.csv", *ABUTTING, "--csv").stdout)
        self.assertEqual([row["alarm"] for row in rows], ["false", "false", "true", "true"])
        self.near(rows[1]["decay_rate"], 0.4, 0.02)

    def test_threads_change_no_byte(self):
        def results(threads):
            call = "track", "a.csv", "absent.csv", "a.csv", "--json", "--threads", threads
            done = self.call(*call, status=1)
            return done.stdout, done.stderr

        single = results(1)
        self.assertEqual(len(single[0].splitlines()), 15)
        for threads in (2, 5):
            self.assertEqual(results(threads), single)

    def test_bad_files_and_windows_are_reported_in_place(self):
        self.write("short.csv", self.rows[:50])
        self.write("gap.csv", self.rows[:200] + self.rows[600:])
        files = "short.csv", "gap.csv", "absent.csv", "a.csv"
        windows = self.track(*files, *ABUTTING, "--report", "r.html", status=1)
        outcomes = [(w["file"], w["from"], w["to"], "error" in w) for w in windows[:6]]
        expected = [
            ("short.csv", None, None, True),
            ("gap.csv", 0, 10, False),
            ("gap.csv", 10, 30, True),
            ("gap.csv", 30, 40, False),
            ("absent.csv", None, None, True),
            ("a.csv", 0, 10, False),
        ]
        self.assertEqual((outcomes, len(windows)), (expected, 9))
        self.assertEqual({mode["id"] for window in windows for mode in window["modes"]}, {1})
        self.assertIn(b"absent.csv", self.read("r.html"))

    def test_a_corrupt_row_costs_only_itself(self):
        self.rows[500] = ["25.0", "1.2.3", "4", "5", "6"]
        windows = self.track(self.write("a.csv", self.rows), *ABUTTING, status=1)
        self.assertEqual(["warnings" in window for window in windows], [False, False, True, False])
        self.near(windows[2]["modes"][0]["decay_rate"], 0.2, 0.02)

    def test_a_clock_that_is_set_back_costs_no_window_and_shows_in_every_format(self):
        self.write("a.csv", [[1.7e9 + t - 3600 * (t >= 15), x, y] for t, x, y in self.rows])
        windows = self.track("a.csv", *ABUTTING, status=1)
        self.assertEqual([window["alarm"] for window in windows], [False, False, True, True])
        self.assertIn("line 302: the clock jumps back by 3600 s", windows[1]["warnings"][0])
        self.near(windows[3]["origin"], 1.7e9 - 3600, 1e-3)
        for flags in (["--csv"], ["--report", "r.html"]):
            lines = self.call("track", "a.csv", *ABUTTING, *flags, status=1).stdout.splitlines()
            self.assertIn(b"jumps back", lines[2])
        self.assertIn(b"jumps back", self.read("r.html"))

    def test_an_alarm_names_its_kind(self):
        self.assertEqual(self.track("a.csv", *ABUTTING)[2]["alarm_kinds"], ["low_damping"])
        row = csv_rows(self.call("track", "a.csv", *ABUTTING, "--csv").stdout)[2]
        self.assertEqual((row["alarm_kind"], row["excitation"]), ("low_damping", "free"))
        self.assertIn(b"ALARM  low damping: ", self.call("track", "a.csv", *ABUTTING).stdout)

    def test_a_window_past_the_limit_is_refused(self):
        (line,) = self.track("a.csv", "--window", "1e9", status=1)
        self.assertIn("--max-values", line["error"])

    def test_files_as_channels(self):
        self.write("x.csv", [row[:2] for row in self.rows], ("time", "x"))
        self.write("y.csv", [row[::2] for row in self.rows], ("time", "y"))
        joined = self.track("x.csv", "y.csv", "--as", "channels", *ABUTTING)
        whole = self.track("a.csv", *ABUTTING)
        self.assertEqual(len(joined), len(whole))
        for first, second in zip(joined, whole):
            self.near(
                first["modes"][0]["decay_rate"], second["modes"][0]["decay_rate"]["value"], 1e-6
            )

    def test_live_input_gets_a_line_as_each_window_closes(self):
        signal.alarm(120)
        self.addCleanup(signal.alarm, 0)
        for threads in ("1", "3"):
            process = self.start("-", *ABUTTING, "--threads", threads)
            process.stdin.write(b"time,x,y\n")
            for part in range(len(DECAYS)):
                process.stdin.write(as_csv(self.rows[200 * part : 200 * (part + 1)], None))
                process.stdin.flush()
                self.assertEqual(json_lines(process.stdout.readline())[0]["to"], 10 * (part + 1))
            self.assertEqual((process.communicate()[0], process.returncode), (b"", 0))

    def test_an_interrupted_run_leaves_whole_lines(self):
        # Long names make each line longer than a pipe holds, so the signal finds one half written.
        count = 500
        rows = [[t, *(x + k * y for k in range(count))] for t, x, y in self.rows[:90]]
        self.write("wide.csv", rows, ["time", *(f"{'v' * 100}{k}" for k in range(count))])
        for number in (signal.SIGINT, signal.SIGTERM):
            process = self.start("wide.csv", "--window", "2", "--step", "0.5", "--report", "r.html")
            first = os.read(process.stdout.fileno(), 1)
            process.send_signal(number)
            text = first + process.communicate()[0]
            self.assertEqual(process.returncode, -number)
            self.assertTrue(text.endswith(b"\n"))
            self.assertEqual(json_lines(text)[0]["to"], 2)
            self.assertEqual({path.name for path in self.folder.iterdir()}, {"a.csv", "wide.csv"})

    def test_it_stops_when_nobody_reads(self):
        process = self.start("-", "--threads", "1")
        process.stdout.close()
        process.stdin.write(as_csv(self.rows[:300]))
        process.stdin.flush()
        self.assertEqual(process.wait(timeout=120), 0)

    def test_only_a_terminal_gets_progress(self):
        self.assertNotIn(b"\r", self.call("track", "a.csv", *ABUTTING).stderr)
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        self.addCleanup(os.close, theirs)
        process = subprocess.Popen(
            [PROGRAM, "track", "-", "--json"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=theirs,
        )
        process.stdin.write(as_csv(self.rows[:200]))
        process.stdin.flush()
        process.stdout.readline()
        time.sleep(0.2)  # The line is first drawn once work has taken a noticeable time.
        process.communicate(as_csv(self.rows[200:300], None))
        os.set_blocking(ours, False)
        self.assertIn(b"windows: ", os.read(ours, 4096))


if __name__ == "__main__":
    main()
