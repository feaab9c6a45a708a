"""gpkmd modes: time columns, options, and each form of the result."""

import cmath
import math
import random

from harness import BASE_RATIO, ProgramTest, as_csv, as_npy, base, base_rows, csv_rows, main


class Modes(ProgramTest):
    def expect_base(self, result, speed=1):
        (mode,) = result["modes"]
        self.near(mode["frequency_hz"], 1.3 * speed, 1e-6 * speed)
        self.near(mode["decay_rate"], 0.2 * speed, 1e-6 * speed)
        self.near(mode["damping_ratio"], BASE_RATIO, 1e-6)
        for entry, magnitude, angle in zip(mode["shape"], (1, 0.5), (0, -90)):
            self.near(entry["magnitude"], magnitude, 1e-5)
            self.near(entry["angle_deg"], angle, 1e-3)

    def test_a_step_is_never_assumed(self):
        self.write("a.csv", [row[1:] for row in base_rows()], ("x", "y"))
        self.refuses(1, "--dt", "modes", "a.csv")
        self.expect_base(self.json("modes", "a.csv", "--dt", "50e-6"), speed=1000)
        self.expect_base(self.json("modes", "a.csv", "--rate", 20))

    def test_a_step_of_50_microseconds(self):
        rows = [[time / 1000, *values] for time, *values in base_rows()]
        self.expect_base(self.json("modes", "-", input=as_csv(rows)), speed=1000)

    def test_the_origin_of_time_changes_nothing(self):
        for origin in (7.3, 1.7e9):
            rows = [[origin + time, *values] for time, *values in base_rows()]
            result = self.json("modes", self.write("a.csv", rows))
            self.expect_base(result)
            self.assertTrue(result["inputs"][0]["even"])

    def test_missing_rows_are_a_gap(self):
        rows = base_rows()
        del rows[100:107]
        result = self.json("modes", self.write("a.csv", rows))
        self.expect_base(result)
        gaps = [(gap["channel"], gap["time"], gap["count"]) for gap in result["gaps"]]
        self.assertEqual(gaps, [("x", 5, 7), ("y", 5, 7)])

    def test_repeated_and_uneven_stamps(self):
        rows = base_rows()
        rows.insert(50, rows[50])
        self.expect_base(self.json("modes", self.write("a.csv", rows)))
        draw = random.Random(3).uniform
        times = [0, *sorted(draw(0, 20) for _ in range(399))]
        self.expect_base(self.json("modes", self.write("a.csv", [[t, *base(t)] for t in times])))

    def test_spikes_and_drop_outs_are_listed(self):
        rows = base_rows()
        for sample in (37, 151, 290):
            rows[sample][1] += 25
        for sample in range(60, 90):
            rows[sample][2] = "NaN" if sample % 2 else ""
        result = self.json("modes", self.write("a.csv", rows))
        self.expect_base(result)
        self.assertEqual([spike["sample"] for spike in result["spikes"]], [37, 151, 290])
        table = self.call("modes", "a.csv").stdout.decode()
        self.assertIn("x at 1.85 s", table)
        self.assertIn("y at 3 s, 30 samples", table)
        self.assertEqual(self.json("modes", "a.csv", "--keep-spikes")["spikes"], [])

    def test_a_quiet_lead_in_is_skipped_with_a_note(self):
        draw = random.Random(7).gauss
        quiet = [[k / 20, draw(0, 0.01), draw(0, 0.01)] for k in range(100)]
        self.write("a.csv", quiet + [[t + 5, x, y] for t, x, y in base_rows(noise=0.01)])
        result = self.json("modes", "a.csv", "--from", 1)
        self.near(result["fitted_from"][0], 5.4, 0.4)
        self.near(result["modes"][0]["decay_rate"], 0.2, 0.005)
        self.assertIn(b"--keep-lead-in", self.call("modes", "a.csv").stderr)
        self.assertEqual(self.json("modes", "a.csv", "--keep-lead-in")["fitted_from"], [0])

    def test_no_modes_is_a_success(self):
        draw = random.Random(4).gauss
        for values in (lambda: (0, 0), lambda: (4, 4), lambda: (draw(0, 1), draw(0, 1))):
            self.write("a.csv", [[k / 20, *values()] for k in range(400)])
            self.assertEqual(self.json("modes", "a.csv")["modes"], [])
            self.assertIn(b"No modes", self.call("modes", "a.csv", "--report", "r.html").stdout)

    def test_the_table_and_the_csv_say_what_the_json_does(self):
        (mode,) = self.json("modes", self.write("a.csv", base_rows(noise=0.05)))["modes"]
        (row,) = csv_rows(self.call("modes", "a.csv", "--csv").stdout)
        self.assertEqual(float(row["damping_ratio_upper"]), mode["damping_ratio"]["upper"])
        self.assertEqual(float(row["y angle_deg"]), mode["shape"][1]["angle_deg"])
        cells = self.call("modes", "a.csv").stdout.decode().splitlines()[3].split()
        self.near(cells[1], mode["frequency_hz"]["value"], 1e-4)
        self.near(cells[6], 100 * mode["damping_ratio"]["lower"], 0.01)

    def test_a_backbone_and_a_harmonic_in_every_form(self):
        draw = random.Random(6).gauss
        rows = []
        for k in range(800):
            size, angle = 1 / (1 + k / 200), 2 * math.pi * 1.3 * k / 20
            wave = size * math.cos(angle) + 0.1 * size**2 * math.cos(2 * angle)
            rows.append([k / 20, wave + draw(0, 0.003)])
        call = "modes", self.write("a.csv", rows, ("time", "x")), "--from", 2
        result = self.json(*call)
        mode, harmonic = result["modes"]
        self.assertEqual(result["events"], [{"from": 2, "to": 39.95}])
        self.assertEqual((mode["flags"], mode["excitation"]), (["nonlinear"], "free"))
        self.assertEqual(harmonic["made_of"], [{"mode": 1, "multiple": 2}])
        self.assertGreater(len(mode["backbone"]), 10)
        for point in mode["backbone"]:
            self.near(point["amplitude"], 12 / (10 + point["time"]), 0.005)
            self.near(point["damping_ratio"], 1 / (10 + point["time"]) / (2.6 * math.pi), 5e-4)

        ratios = [point["damping_ratio"]["value"] for point in mode["backbone"]]
        first, second = csv_rows(self.call(*call, "--csv").stdout)
        self.assertEqual(float(first["damping_ratio_max"]), max(ratios))
        self.assertEqual((second["made_of"], second["damping_ratio_max"]), ("2 x #1", ""))
        table = self.call(*call).stdout.decode()
        self.assertIn("Mode 1 ranges over", table)
        self.assertIn("harmonic (2 x #1)", table)

    def test_a_tone_is_shown_without_a_damping(self):
        rows = [[t, x + math.cos(12 * math.pi * t), y] for t, x, y in base_rows(noise=0.01)]
        table = self.call("modes", self.write("a.csv", rows)).stdout.decode()
        (row,) = [line.split() for line in table.splitlines() if line.endswith("forced")]
        self.near(row[1], 6, 1e-3)
        self.assertEqual(row[5:7], ["-", "-"])

    def test_a_burst_that_nothing_fits_is_not_called_noise(self):
        draw = random.Random(8).gauss
        rows = [[k / 20, draw(0, 1 if 400 <= k < 500 else 0.05)] for k in range(1000)]
        self.write("a.csv", rows, ("time", "x"))
        done = self.call("modes", "a.csv", "--keep-lead-in", "--excitation", "free")
        self.assertNotIn(b"No modes", done.stdout)
        self.assertIn(b"--from and --to", done.stderr)

    def test_options_reach_the_estimator(self):
        self.write("a.csv", base_rows(noise=0.05))

        def width(*flags):
            interval = self.json("modes", "a.csv", *flags)["modes"][0]["decay_rate"]
            return interval["upper"] - interval["lower"]

        self.near(width("--confidence", "99%") / width("--confidence", 0.95), 2.576 / 1.96, 0.02)
        self.assertEqual(self.json("modes", "a.csv", "--band", "2,")["modes"], [])
        flags = "--order 2 --delay 12 --trend linear".split()
        choices = self.json("modes", "a.csv", *flags)["choices"]
        self.assertEqual([choices[key] for key in ("order", "delay", "trend_degree")], [2, 12, 1])

    def test_files_as_channels_and_as_records(self):
        rows = base_rows()
        self.write("x.csv", [row[:2] for row in rows], ("time", "x"))
        self.write("y.csv", [row[::2] for row in rows], ("time", "y"))
        self.expect_base(self.json("modes", "x.csv", "y.csv", "--as", "channels"))
        self.assertIn(b"--as records", self.call("modes", "x.csv", "y.csv").stderr)

        self.write("a.csv", rows)
        self.write("b.csv", [[time, 3 * x, 3 * y] for time, x, y in rows[:300:2]])
        both = "modes a.csv b.csv --as records --save-fit fit.csv --report r.html".split()
        result = self.json(*both)
        self.expect_base(result)
        later = result["modes"][0]["shape"][2]
        self.assertEqual((later["record"], later["channel"]), (2, "x"))
        self.near(later["magnitude"], 3, 1e-5)
        self.assertEqual(len(csv_rows(self.read("fit.csv"))), 550)

    def test_a_complex_record_has_signed_frequencies(self):
        exponent = complex(-0.2, -2 * math.pi * 1.3)
        values = [cmath.exp(exponent * k / 20) for k in range(200)]
        (self.folder / "a.npy").write_bytes(as_npy(values))
        saving = "--rate 20 --save-fit fit.csv --report r.html".split()
        self.near(self.json("modes", "a.npy", *saving)["modes"][0]["frequency_hz"], -1.3, 1e-6)
        self.near(list(csv_rows(self.read("fit.csv"))[3].values())[2], values[3].imag, 1e-6)
        for command in ("ritz", "track"):
            self.assertIn(b"real", self.call(command, "a.npy", "--rate", 20, status=1).stderr)

    def test_the_fit_and_the_forecast_are_on_the_files_clock(self):
        saving = "--from 2 --to 10 --save-fit fit.csv --save-forecast next.csv --forecast 3"
        self.call("modes", self.write("a.csv", base_rows(noise=0.01)), *saving.split())
        fit, forecast = csv_rows(self.read("fit.csv")), csv_rows(self.read("next.csv"))
        ends = [rows[end]["time"] for rows in (fit, forecast) for end in (0, -1)]
        self.assertEqual(ends, ["2", "10", "10.05", "13"])
        for row in fit + forecast:
            self.near(row["y"], base(float(row["time"]))[1], 2 * float(row["y margin"]))
            self.near(row["y noisy margin"], 0.02, 0.005)

    def test_many_channels_fit_on_a_screen(self):
        draw = random.Random(5).gauss
        weights = [(draw(0, 1), draw(0, 1)) for _ in range(175)]
        rows = [
            [time, *(a * x + b * y + draw(0, 0.05) for a, b in weights)]
            for time, x, y in base_rows(200)
        ]
        self.write("a.csv", rows, ["time", *(f"bus{k}" for k in range(175))])
        self.assertLess(len(self.call("modes", "a.csv").stdout.splitlines()), 40)
        table = self.call("modes", "a.csv", "--all").stdout
        self.assertEqual(sum(line.startswith(b"bus") for line in table.splitlines()), 175)


if __name__ == "__main__":
    main()
