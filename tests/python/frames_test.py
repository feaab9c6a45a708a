"""DataFrames in and out."""

import numpy as np
import pandas as pd
import pytest
from records import DT, assert_true_mode, eigenvalues, ringdown, ringdown_at

import gpkmd

TIMES = DT * np.arange(400)


def frame(index, y=None):
    return pd.DataFrame((ringdown(len(index)) if y is None else y).T, index, ["north", "south"])


INDEXES = {
    "seconds": pd.Index(100 + TIMES, name="time (s)"),
    "durations": pd.to_timedelta(TIMES, "s"),
    "dates": pd.date_range("2024-01-01", periods=400, freq="50ms"),
    "milliseconds": pd.date_range("2024-01-01", periods=400, freq="50ms", unit="ms"),
    "end of summer time": pd.date_range(
        "2024-10-27 00:59:55", periods=400, freq="50ms", tz="UTC"
    ).tz_convert("Europe/Berlin"),
    "periods": pd.period_range("2024-01-01", periods=400, freq="50ms"),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_a_frame_brings_its_names_and_times(kind):
    fit = gpkmd.estimate_modes(frame(INDEXES[kind]))
    assert_true_mode(fit)
    assert [channel.name for channel in fit.channels] == ["north", "south"]
    assert "south" in str(fit) and "south" in fit.report()


@pytest.mark.parametrize("kind", INDEXES)
def test_the_tracker_keeps_one_clock_over_frames(kind):
    table = frame(INDEXES[kind])
    tracker = gpkmd.Tracker(DT, window=5, step=5)
    windows = [window for k in range(0, 400, 70) for window in tracker.push(table.iloc[k : k + 70])]
    first = 100 if kind == "seconds" else 0
    assert [window.from_ - first for window in windows] == pytest.approx([0, 5, 10, 15])
    assert windows[1].modes[0].mode.frequency_hz.value == pytest.approx(1.3, abs=0.02)


def test_a_series_is_one_channel():
    fit = gpkmd.estimate_modes(frame(TIMES)["south"])
    assert_true_mode(fit)
    assert fit.channels == [gpkmd.Channel("south")]


def test_a_nullable_columns_missing_value_is_a_gap():
    table = (1000 * frame(TIMES)).round().astype("Int64")
    table.iloc[30, 0] = pd.NA
    assert gpkmd.estimate_modes(table).gaps == [gpkmd.Gap(0, 0, 30, 1)]


def test_dropped_rows_become_gaps():
    table = frame(INDEXES["dates"])
    with pytest.warns(gpkmd.FitWarning, match="20 rows missing") as told:
        fit = gpkmd.estimate_modes(table.drop(table.index[50:70]))
    assert told[0].filename == __file__
    assert_true_mode(fit)
    assert fit.gaps == [gpkmd.Gap(0, 0, 50, 20), gpkmd.Gap(0, 1, 50, 20)]


STAMPS = {
    "rounded": lambda times: times.round(2),
    "whole seconds": np.floor,
    "in packets": lambda times: np.repeat(times[5::6], 6) + 1e-4 * (np.arange(len(times)) % 6),
}


@pytest.mark.filterwarnings("ignore::gpkmd.FitWarning")
@pytest.mark.parametrize(
    ("fault", "dt"),
    [("rounded", None), ("whole seconds", None), *((fault, 1 / 30) for fault in STAMPS)],
)
def test_a_loggers_stamps_give_the_true_mode(fault, dt):
    times = np.arange(600) / 30
    table = frame(STAMPS[fault](times), ringdown_at(times))
    fit = gpkmd.estimate_modes(table, dt)
    assert fit.sample_period == pytest.approx(1 / 30, rel=1e-4)
    assert_true_mode(fit)


@pytest.mark.filterwarnings("ignore::gpkmd.FitWarning")
def test_complex_columns_keep_both_parts_when_rows_are_missing():
    y = ringdown(400)
    series = pd.Series(y[0] + 2j * y[1], TIMES).drop(TIMES[50:70])
    assert_true_mode(gpkmd.estimate_modes(series))


def test_stamps_that_cannot_be_told_apart_are_refused_with_advice_that_works():
    times = np.arange(600) / 30
    noise = np.random.default_rng(1).standard_normal((2, 600))
    table = frame(STAMPS["in packets"](times), noise)
    with pytest.raises(gpkmd.DataError, match=r"give dt=1/30\b.*give dt=y\.index"):
        gpkmd.estimate_modes(table)
    with pytest.warns(gpkmd.FitWarning, match="stamped on arrival"):
        assert gpkmd.estimate_modes(table, dt=1 / 30).sample_period == 1 / 30
    assert gpkmd.estimate_modes(table, dt=table.index).residuals[0].shape == (2, 600)


def test_a_period_that_contradicts_the_index_is_used_with_a_warning():
    with pytest.warns(gpkmd.FitWarning, match="period of 0.1 s, but the 0.05 s given with dt"):
        assert_true_mode(gpkmd.estimate_modes(frame(2 * TIMES), DT))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (frame(range(200)), "has no times"),
        (frame(np.delete(np.arange(201), 50)), "counts unevenly"),
        (frame(TIMES.astype(str)), "to_datetime"),
        (frame(TIMES).assign(state="ok"), "column 'state'"),
        (frame(INDEXES["dates"]).reset_index(), "set_index"),
        (frame(pd.Index(1000 * TIMES, name="time_ms")), "floats count as seconds"),
        (frame(pd.Index(TIMES / 60, name="Time [min]")), "floats count as seconds"),
        (frame(np.r_[TIMES[:-1], np.nan]), "missing or not finite"),
        (frame(0 * TIMES), "pass the bare array and dt"),
        ([frame(TIMES), frame(TIMES)[["south", "north"]]], "different order"),
    ],
)
def test_a_frame_that_could_be_misread_is_refused(table, cause):
    with pytest.raises(ValueError, match=cause):
        gpkmd.estimate_modes(table)


def test_results_convert_to_frames():
    y = ringdown()
    fit = gpkmd.estimate_modes(y, DT)
    assert fit.to_dataframe().loc[1, "damping_ratio_upper"] == fit.modes[0].damping_ratio.upper
    assert gpkmd.decompose(y, DT).to_dataframe().loc[1, "period"] == pytest.approx(1 / 1.3, 0.01)
    rows = gpkmd.Tracker(DT, window=5, step=5).push(y).to_dataframe()
    assert list(rows["from"]) == [0, 5]
    assert list(rows["frequency_hz"]) == pytest.approx([1.3, 1.3], abs=0.01)


def test_a_fit_without_modes_gives_an_empty_frame_with_the_columns():
    noise = np.random.default_rng(1).standard_normal((2, 200))
    rows = gpkmd.estimate_modes(noise, DT).to_dataframe()
    assert rows.empty and "frequency_hz" in rows


def test_a_record_gives_the_same_fit_as_its_frame(tmp_path):
    frame(pd.Index(TIMES, name="time")).to_csv(tmp_path / "y.csv")
    record = gpkmd.read(tmp_path / "y.csv", from_=2)
    direct, through = gpkmd.estimate_modes(record), gpkmd.estimate_modes(record.to_dataframe())
    assert eigenvalues(through) == pytest.approx(eigenvalues(direct), rel=1e-6)
    assert through.fitted_from == direct.fitted_from == [2]
