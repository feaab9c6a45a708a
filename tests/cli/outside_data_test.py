"""Other people's measurements and simulations, from the command line with default options.

The figures are published ones, or those of an independent matrix-pencil fit. The sources:
two-area, Rogers et al., Power System Oscillations; isone-2017, ISO New England (Maslennikov et al.,
IEEE PES GM 2016); wecc-brake, the BPA/PNNL DSI Toolbox; shake-frame, the mdof project; iberia-2025,
LEMUR, Universidad de Oviedo; mrs-fid, hlsvdpropy; pydmd-sample, PyDMD; comtrade, python-comtrade
and ieeecomtrade; ship-roll, martinlarsalbert/roll_decay_damping; spar-turbine, welib; scope-rlc,
saul-diaz-mansilla/coupled-rlc-circuits; dynawo-ieee14, Dynawo; shear-frame, KOMA;
suspension-bridge, E. Cheynet's SSICOV; steel-frame, pyOMA (Weimar).
"""

import cmath
import csv
import importlib.util
import math
import os
import unittest
from pathlib import Path

from harness import ProgramTest, csv_rows, json_lines, main

DATA = Path(os.environ.get("GPKMD_TEST_DATA", "../shared/data")).resolve()
ISONE = DATA / "isone-2017/full_5_lines.csv", "--channels", "8,13,18,23"
TWO_AREA = DATA / "two-area/ch2_fig16.csv", "--from", 1


def hertz(mode):
    return mode["frequency_hz"]["value"]


def percent(mode):
    return 100 * mode["damping_ratio"]["value"]


class OutsideData(ProgramTest):
    def modes(self, *arguments):
        return self.json("modes", *arguments)["modes"]

    def only_one_near(self, modes, frequency, tolerance):
        close = [mode for mode in modes if abs(hertz(mode) - frequency) < tolerance]
        self.assertEqual(len(close), 1, [(hertz(mode), percent(mode)) for mode in modes])
        return close[0]

    def test_ritz_values(self):
        for selection, frequency in (
            ((*ISONE, "--from", 84, "--to", 94), 1.13),
            (TWO_AREA, 0.6415),
        ):
            leading = self.json("ritz", *selection)["modes"][:3]
            errors = [abs(1 / mode["period"] - frequency) for mode in leading if mode["period"]]
            self.assertLess(min(errors), 0.02)

    def test_two_area(self):
        leading = self.modes(*TWO_AREA)[:3]
        for frequency, damping in ((0.6415, -1.10), (1.1621, 7.55), (1.1750, 7.47)):
            self.near(percent(self.only_one_near(leading, frequency, 0.003)), damping, 0.2)

    def test_iso_new_england_windows(self):
        for start, end, frequency, low, high in (
            (60, 75, 1.141, -1.7, -1.7),
            (84, 94, 1.132, 0.1, 0.1),
            (105, 120, 1.158, 1.5, 1.9),
        ):
            with self.subTest(start):
                modes = self.modes(*ISONE, "--from", start, "--to", end)
                self.near(hertz(modes[0]), frequency, 0.01)
                self.near(percent(modes[0]), (low + high) / 2, (high - low) / 2 + 0.6)
                self.only_one_near(modes, hertz(modes[0]), 0.05)

    def test_iso_new_england_whole_is_one_mode_that_grows_and_dies_away(self):
        modes = self.modes(*ISONE)
        mode = self.only_one_near(modes, 1.13, 0.3)
        self.near(hertz(mode), 1.13, 0.01)
        self.assertLess(percent(mode["backbone"][0]), -1)
        self.assertGreater(max(map(percent, mode["backbone"])), 1)
        self.assertEqual(self.only_one_near(modes, 2.27, 0.5)["flags"], ["harmonic"])

    def test_ship(self):
        modes = self.modes(DATA / "ship-roll/model_test_21337.csv")
        self.assertIs(self.only_one_near(modes, 0.3931, 0.05), modes[0])
        self.near(hertz(modes[0]), 0.3931, 0.001)
        self.near(percent(modes[0]), 0.57, 0.1)

    def test_turbine(self):
        modes = self.modes(DATA / "spar-turbine/Main_Spar_ED.csv")
        first, second = [mode for mode in modes if not mode["made_of"]]
        self.near(hertz(first), 0.7991, 1e-4)
        self.near(percent(first), 0.456, 0.002)
        self.near(hertz(second), 0.1, 0.001)
        self.assertGreater(min(map(percent, modes)), 0)

    def test_oscilloscope(self):
        answer = self.json("modes", DATA / "scope-rlc/DS0009.CSV")
        self.assertEqual(len(answer["events"]), 4)
        for frequency, damping in ((486, 14.6), (1028, 6.3)):
            self.near(percent(self.only_one_near(answer["modes"], frequency, 8)), damping, 2)

    def test_ieee_14_bus(self):
        modes = self.modes(DATA / "dynawo-ieee14/curves.csv", "--channels", "*omega*", "--from", 2)
        for frequency, damping in ((0.633, 14.2), (0.992, 9.7), (1.349, 7.1)):
            self.near(percent(self.only_one_near(modes, frequency, 0.02)), damping, 2)

    def driven_modes(self, *arguments):
        answer = self.json("modes", *arguments)
        self.assertEqual([event["from"] for event in answer["events"]], [0])
        return [mode for mode in answer["modes"] if mode["excitation"] == "random"]

    def test_shear_frame(self):
        modes = self.driven_modes(DATA / "shear-frame/data_shearframe.npy", "--rate", 12)
        self.assertEqual(len(modes), 5)
        for frequency, damping in (
            (0.1811, 4.39),
            (0.5256, 1.51),
            (0.8209, 0.95),
            (1.0443, 0.74),
            (1.1824, 0.65),
        ):
            mode = self.only_one_near(modes, frequency, 0.01 * frequency)
            self.near(percent(mode), damping, 0.4 * damping)

    def test_suspension_bridge(self):
        path = DATA / "suspension-bridge/BridgeData.mat"
        modes = self.driven_modes(path, "--channels", "rz*", "--time", "t")
        self.assertEqual(len(modes), 6)
        for frequency in (0.2045, 0.3185, 0.4379, 0.5823, 0.8551, 1.1703):
            self.near(percent(self.only_one_near(modes, frequency, 0.005 * frequency)), 0.5, 0.25)

    def test_steel_frame(self):
        path = DATA / "steel-frame/measurement_1.npy"
        modes = self.driven_modes(path, "--rate", 256, "--channels", "1,2,3,4,5")
        for frequency in (1.228, 1.436, 2.100, 4.018, 4.770, 6.682, 7.616, 9.665, 12.166):
            mode = self.only_one_near(modes, frequency, 0.05)
            self.near(hertz(mode), frequency, 0.01)
            self.assertLess(percent(mode), 0.6)

    def test_iso_new_england_in_every_channel(self):
        selection = DATA / "isone-2017/decay_all_channels.csv", "--from", 7, "--to", 22
        self.near(hertz(self.modes(*selection, "--report", "r.html")[0]), 1.16, 0.01)
        self.assertLess(len(self.read("r.html")), 2e6)

    def test_iso_new_england_alarm(self):
        call = "track", *ISONE, "--window", 10, "--step", 2, "--json"
        single = self.call(*call, "--threads", 1).stdout
        self.assertEqual(self.call(*call, "--threads", 2).stdout, single)
        alarms = [window for window in json_lines(single) if window["alarm"]]
        self.assertGreaterEqual(alarms[0]["to"], 30)
        self.assertTrue(any(52 <= window["to"] <= 72 for window in alarms))
        event = [window for window in json_lines(single) if 70 <= window["to"] <= 110]
        self.assertEqual(len({window["modes"][0]["id"] for window in event}), 1)

    def test_western_grid(self):
        columns = ",".join(map(str, range(19, 36)))
        selection = "--from", 3, "--to", 25, "--channels", columns
        modes = self.modes(DATA / "wecc-brake/angfrq.csv", *selection)
        for among, frequency, damping in (
            (modes[:2], 0.281, 9.8),
            (modes[:2], 0.405, 6.8),
            (modes[:5], 0.504, 6.7),
        ):
            self.near(percent(self.only_one_near(among, frequency, 0.005)), damping, 0.7)

    def test_shake_frame(self):
        floors = [DATA / f"shake-frame/floor{floor}.csv" for floor in (1, 2, 3)]
        records = "--as", "records"
        for joining, end in (((), 53.3), (records, 53.3), (records, 53.1)):
            modes = self.modes(
                *floors, *joining, "--from", 47.5, "--to", end, "--channels", "Acc_X"
            )
            if joining:
                # The first mode's third harmonic lies 0.07 Hz above the second mode.
                third = [{"mode": 1, "multiple": 3}]
                modes = [mode for mode in modes if mode.get("made_of") != third]
            for frequency in (3.77, 11.24, 16.68):
                mode = self.only_one_near(modes, frequency, 0.1)
                self.near(hertz(mode), frequency, 0.03)
                self.assertLess(percent(mode), 1)

    def test_iberia(self):
        modes = self.modes(DATA / "iberia-2025/toledo_data.csv", "--from", 4770, "--to", 4920)
        self.near(hertz(modes[0]), 0.217, 0.015)

    def test_spectroscopy_is_fitted_as_closely_as_by_its_own_package(self):
        saving = "--rate 3906.25 --save-samples samples.csv --save-fit fit.csv".split()
        self.call("modes", DATA / "mrs-fid/fid.npy", *saving)

        def series(name):
            rows = [list(map(float, row.values())) for row in csv_rows(self.read(name))]
            return [complex(row[1], row[2]) for row in rows]

        with open(DATA / "mrs-fid/reference.csv") as table:
            poles = [list(map(float, row[:4])) for row in list(csv.reader(table))[1:]]
        reference = [
            sum(
                size * cmath.exp(ms / lifetime + 2j * math.pi * (khz * ms + phase / 360))
                for khz, lifetime, size, phase in poles
            )
            for ms in (sample / 3.90625 for sample in range(len(series("samples.csv"))))
        ]

        def misfit(values):
            return sum(abs(a - b) ** 2 for a, b in zip(series("samples.csv"), values))

        self.assertLess(misfit(reference), 0.01 * misfit([0] * len(reference)))
        self.assertLessEqual(misfit(series("fit.csv")), misfit(reference))

    def test_pydmd_sample(self):
        sample = DATA / "pydmd-sample/input_sample.npy", "--dt", 1, "--time-axis", "columns"
        values = sorted(tuple(mode["discrete_eigenvalue"].values()) for mode in self.modes(*sample))
        self.assertEqual(len(values), 2)
        for value, known in zip(values, (-0.809016994 + 0.587785252j, -0.473868662 + 0.880595532j)):
            self.assertLess(abs(complex(*value) - known), 1e-8)

    def test_keating_voltages(self):
        modes = self.modes(DATA / "comtrade/keating_1999.CFG", "--channels", "U1,U2,U3")
        self.near(hertz(modes[0]), 59.97, 0.01)

    @unittest.skipUnless(importlib.util.find_spec("comtrade"), "needs the PyPI package comtrade")
    def test_comtrade_values_equal_the_python_packages(self):
        records = [
            path
            for path in (DATA / "comtrade").iterdir()
            if path.suffix.lower() in (".cfg", ".cff")
        ]
        self.assertEqual(len(records), 6)
        for path in records:
            with self.subTest(path.name):
                known = importlib.import_module("comtrade").load(str(path), encoding="latin-1")
                self.call("info", path, "--raw", "--save-samples", "samples.csv")
                rows = [list(row.values())[1:] for row in csv_rows(self.read("samples.csv"))]
                self.assertEqual(len(rows), known.total_samples)
                for row, expected in zip(rows, zip(*known.analog)):
                    self.assertGreaterEqual(len(row), len(expected))
                    for cell, value in zip(row, expected):
                        self.near(cell, value, 1e-6 * abs(value))


if __name__ == "__main__":
    if DATA.is_dir():
        main()
    else:
        print(f"SKIPPED: no outside data at {DATA}")
