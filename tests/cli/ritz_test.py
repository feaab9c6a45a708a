"""gpkmd ritz."""

import math

from harness import ProgramTest, base, base_rows, csv_rows, main


class Ritz(ProgramTest):
    def test_a_clean_mode_leads(self):
        result = self.json("ritz", self.write("a.csv", base_rows(120)), "--delay", 20)
        self.near(result["modes"][0]["period"], 1 / 1.3, 1e-5)
        self.near(result["modes"][0]["magnitude"], math.exp(-0.01), 1e-6)
        self.assertEqual([len(vector) for vector in result["ritz_vectors"]], [2] * 100)
        values = result["ritz_values"]
        self.assertEqual(len(result["modes"]), sum(value["imag"] >= 0 for value in values))
        for mode in result["modes"]:
            self.assertEqual(mode["period"] is None, mode["frequency_hz"] == 0)
        self.assertTrue(math.isfinite(result["loo_log_probability"]))

    def test_the_papers_set_up_and_columns(self):
        self.write("a.csv", base_rows(80, noise=0.02))
        self.assertEqual(self.json("ritz", "a.csv", "--paper")["delay"], 15)
        self.assertEqual(self.json("ritz", "a.csv", "--paper", "--delay", 9)["delay"], 9)
        table = self.call("ritz", "a.csv", "--paper").stdout
        self.assertRegex(table, rb"Mode +Norm +Growth rate +Period \[s\]\n")
        leading = csv_rows(self.call("ritz", "a.csv", "--paper", "--csv").stdout)[0]
        self.near(leading["period"], 1 / 1.3, 0.01)

    def test_the_fit_and_the_forecast_follow_the_signal(self):
        saving = "--save-fit fit.csv --save-forecast next.csv --forecast 1 --report r.html"
        self.call("ritz", self.write("a.csv", base_rows(140)), "--from", 1, *saving.split())
        forecast = csv_rows(self.read("next.csv"))
        self.assertEqual((len(forecast), forecast[0]["time"]), (20, "7"))
        for row in csv_rows(self.read("fit.csv")) + forecast:
            self.near(row["x"], base(float(row["time"]))[0], 1e-3)
        self.assertIn(b"<svg", self.read("r.html"))

    def test_a_gap_matters_only_where_it_is_selected(self):
        rows = base_rows(120)
        rows[10][2] = "NaN"
        self.write("a.csv", rows)
        self.refuses(1, "'y' (column 3) is missing or NaN at 0.5 s", "ritz", "a.csv")
        self.call("ritz", "a.csv", "--from", 1)
        self.call("ritz", "a.csv", "--channels", "x")

    def test_a_long_record_is_refused_with_the_limit(self):
        self.refuses(1, "--max-size", "ritz", self.write("a.csv", base_rows()), "--max-size", 50)

    def test_the_leading_modes_have_margins(self):
        self.write("a.csv", base_rows(120, noise=0.05))
        result = self.json("ritz", "a.csv")
        mode = result["modes"][0]
        for name, truth in (("period", 1 / 1.3), ("magnitude", math.exp(-0.01))):
            # Their coverage is the library's to test. A margin says something if it is well
            # under the step to the next of the 80 or so Ritz values.
            self.assertLess(mode[f"{name}_margin"], 0.05 * truth)
            self.near(mode[name], truth, 2 * mode[f"{name}_margin"])
        self.assertEqual([len(mode["amplitude_margins"]), len(mode["phase_margins"])], [2, 2])
        self.assertEqual({row["magnitude_margin"] for row in result["modes"][10:]}, {None})
        every = self.json("ritz", "a.csv", "--all")["modes"]
        self.assertEqual(every[:10], result["modes"][:10])
        self.assertTrue(any(row["magnitude_margin"] for row in every[10:]))
        row = csv_rows(self.call("ritz", "a.csv", "--csv").stdout)[0]
        self.assertEqual(float(row["period_margin"]), mode["period_margin"])
        table = self.call("ritz", "a.csv", "--report", "r.html").stdout
        self.assertRegex(table, rb"0\.7\d+ \+- 0\.0\d+")
        for text in (table, self.read("r.html")):
            self.assertIn(b"bias", text)

    def test_threads_change_no_byte(self):
        self.write("a.csv", base_rows(330, noise=0.05))
        one, three = (self.call("ritz", "a.csv", "--json", "--threads", n) for n in (1, 3))
        self.assertEqual(one.stdout, three.stdout)

    def test_a_constant_record_has_no_modes(self):
        self.write("a.csv", [[k / 20, 0, 4] for k in range(60)])
        for flags in ([], ["--paper"]):
            self.assertEqual(self.json("ritz", "a.csv", *flags)["modes"], [])
        self.assertIn(b"No modes", self.call("ritz", "a.csv", "--report", "r.html").stdout)


if __name__ == "__main__":
    main()
