"""The package and the program give the same results."""

import ambient_suite
import numpy as np
import pytest
import suite
from records import DT, ringdown, ringdown_at

import gpkmd
from gpkmd._errors import reworded

pytestmark = pytest.mark.filterwarnings("ignore::gpkmd.FitWarning")


def same(ours, theirs):
    """A wheel compiles the same code again, so only the rounding may differ."""
    return np.allclose(ours, theirs, rtol=1e-9, atol=1e-12)


def assert_mirrors(ours, theirs, key="result"):
    """Every JSON key is an attribute with the same value."""
    if key == "shape":
        entries = [
            each["magnitude"] * np.exp(1j * np.radians(each["angle_deg"])) for each in theirs
        ]
        assert same(ours.ravel(order="F"), entries)
    elif isinstance(theirs, dict):
        for name, value in theirs.items():
            assert_mirrors(getattr(ours, name), value, name)
    elif isinstance(theirs, list):
        assert len(ours) == len(theirs), key
        for one, other in zip(ours, theirs):
            assert_mirrors(one, other, key)
    elif isinstance(theirs, float):
        assert same(ours, theirs), key
    elif theirs is None:
        assert ours is None or np.size(ours) == 0 or not np.isfinite(ours), key
    else:
        assert ours == theirs, key


def assert_same_fit(fit, told):
    for key in ("modes", "choices", "converged", "confidence", "fitted_from"):
        assert_mirrors(getattr(fit, key), told[key], key)
    assert same(fit.fit_db.ravel(order="F"), [each["snr_db"] for each in told["fit"]])
    for key in ("spikes", "gaps", "skips", "events", "clipped"):
        assert len(getattr(fit, key)) == len(told[key]), key


def save(path, y, times):
    names = ",".join(["time", *(f"y{k}" for k in range(len(y)))])
    np.savetxt(path, np.c_[times, y.T], "%.17g", ",", header=names, comments="")
    return path


CASES = {
    **suite.CASES,
    **{f"ambient {name}": ambient_suite.CASES[name] for name in ("short", "one-channel", "forced")},
}


@pytest.mark.parametrize("name", CASES)
def test_a_draw_of_each_suite_gives_the_programs_result(name, program, tmp_path):
    case = CASES[name]
    y = case.draw(np.random.default_rng(7))
    np.save(tmp_path / "y.npy", y.T)
    told = program("modes", "y.npy", "--dt", 1 / case.rate, "--json")
    assert_same_fit(gpkmd.estimate_modes(y, 1 / case.rate), told)
    assert len(told["modes"]) >= len(case.frequencies) - 1


def test_a_nonlinear_ringdown_gives_the_programs_backbone(program, tmp_path):
    t = DT * np.arange(600)
    size = np.exp(-0.15 * t)
    wave = size * np.exp(2j * np.pi * DT * np.cumsum(1.3 + 0.1 * size**2))
    y = np.array([wave.real + 0.1 * (wave**3).real, wave.imag])
    y += 0.005 * np.random.default_rng(1).standard_normal(y.shape)
    np.save(tmp_path / "y.npy", y.T)
    fit = gpkmd.estimate_modes(y, DT)
    assert_same_fit(fit, program("modes", "y.npy", "--dt", DT, "--json"))
    assert "nonlinear" in fit.modes[0].flags and fit.modes[0].backbone


def test_complex_samples_give_the_programs_result(program, tmp_path):
    y = ringdown()
    z = y[0] - 2j * y[1]
    np.save(tmp_path / "z.npy", z)
    fit = gpkmd.estimate_modes(z, DT)
    assert_same_fit(fit, program("modes", "z.npy", "--dt", DT, "--json"))
    assert fit.modes[0].frequency_hz.value == pytest.approx(-1.3, abs=0.01)


def test_uneven_times_give_the_programs_result(program, tmp_path):
    times = np.r_[0, np.sort(np.random.default_rng(2).uniform(0, 10, 200))]
    y = ringdown_at(times)
    told = program("modes", save(tmp_path / "y.csv", y, times), "--json")
    assert_same_fit(gpkmd.estimate_modes(y, times), told)


def test_several_records_give_the_programs_result(program, tmp_path):
    records = [ringdown(200, seed=1), 2 * ringdown(150, seed=2)]
    paths = [save(tmp_path / f"{len(y.T)}.csv", y, DT * np.arange(len(y.T))) for y in records]
    told = program("modes", *paths, "--as", "records", "--json")
    assert_same_fit(gpkmd.estimate_modes(records, DT), told)


def test_options_act_as_the_programs_flags(program, tmp_path):
    path = save(tmp_path / "y.csv", ringdown(), DT * np.arange(200))
    flags = "--from 1 --to 8 --channels y1 --order 2 --trend linear --confidence 0.9"
    record = gpkmd.read(path, from_=1, to=8, channels="y1")
    fit = gpkmd.estimate_modes(record, order=2, trend="linear", confidence=0.9)
    assert_same_fit(fit, program("modes", path, *flags.split(), "--json"))
    assert (fit.choices.trend_degree, fit.confidence, fit.fitted_from) == (1, 0.9, [1])


def test_results_print_as_the_programs_tables(program, tmp_path):
    path = save(tmp_path / "y.csv", ringdown(), DT * np.arange(200))
    record = gpkmd.read(path)
    assert f"{gpkmd.estimate_modes(record)}\n" == program("modes", path)
    assert gpkmd.decompose(record).table(show_all=True) == reworded(program("ritz", path, "--all"))
    windows = gpkmd.Tracker(DT, window=4).push(record)
    assert f"{windows}\n" == program("track", path, "--window", 4)


def test_decompose_gives_the_programs_result(program, tmp_path):
    y = suite.CASES["short"].draw(np.random.default_rng(7))
    np.save(tmp_path / "y.npy", y.T)
    told = program("ritz", "y.npy", "--dt", 1 / 15, "--delay", 15, "--json")
    result = gpkmd.decompose(y, delay=15)
    assert_mirrors(result.modes(1 / 15), told["modes"])
    assert_mirrors(result.ritz_vectors.T, told["ritz_vectors"])
    for key in ("ritz_values", "hyperparameters", "loo_log_probability", "offsets", "delay"):
        assert_mirrors(getattr(result, key), told[key], key)


def test_the_tracker_gives_the_programs_windows_however_it_is_fed(program, tmp_path):
    y = np.hstack([ringdown(seed=seed) for seed in range(3)])
    path = save(tmp_path / "y.csv", y, DT * np.arange(600))
    told = program("track", path, "--window", 10, "--step", 10, "--json")
    tracker = gpkmd.Tracker(DT, window=10, step=10)
    windows = [window for part in np.array_split(y, 7, axis=1) for window in tracker.push(part)]
    assert len(windows) == len(told) == 3
    for window, line in zip(windows, told):
        assert_mirrors(window, {key: line[key] for key in ("from", "to", "alarm")})
        assert [(each.id, each.alarm) for each in window.modes] == [(1, True)]
        own = {key: value for key, value in line["modes"][0].items() if "alarm" not in key}
        assert own.pop("id") == 1
        assert_mirrors(window.modes[0].mode, own)


def test_the_version_is_the_programs(program):
    assert gpkmd.__version__ in program("--version").split()
