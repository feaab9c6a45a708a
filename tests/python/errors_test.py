"""Bad data and bad options."""

import contextlib
import re
import typing
from pathlib import Path

import numpy as np
import pytest
from records import DT, ringdown

import gpkmd
from gpkmd import _errors, _options

pytestmark = pytest.mark.filterwarnings("ignore::gpkmd.FitWarning", "ignore::RuntimeWarning")

Y = ringdown(60)
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        (Y.T, "may need transposing"),
        (np.zeros((2, 3, 4)), r"shape \(2, 3, 4\)"),
        ([[1, 2], [3]], "not an array of numbers"),
        ("record.csv", "give floats"),
        (Y > 0, "holds bool"),
        ([Y, Y + 1j], "mixes real and complex"),
    ],
)
def test_bad_data_are_refused_with_the_cause(y, cause):
    with pytest.raises(gpkmd.DataError, match=cause):
        gpkmd.estimate_modes(y, DT)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("dt", 0),
        ("dt", None),
        ("dt", float("nan")),
        ("order", -1),
        ("order", 1.5),
        ("order", True),
        ("confidence", 95),
        ("trend", "cubic"),
        ("excitation", "forced"),
        ("remove_spikes", "no"),
        ("threads", 2**40),
        ("progress", 3),
        ("max_freq", 3),
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(gpkmd.OptionError, match=name) as raised:
        gpkmd.estimate_modes(Y, **{"dt": DT, name: value})
    assert isinstance(raised.value, ValueError)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({}, "give sample_period"),
        ({"sample_period": -1}, "sample_period must"),
        ({"sample_period": 1, "from_": 5, "to": 2}, "from_ must be less than to"),
        ({"sample_period": 1, "channels": "east"}, "channels"),
        ({"sample_period": 1, "limits": {"values": 10}}, r"raise limits\['values'\]"),
    ],
)
def test_the_readers_advice_names_keywords(options, advice, tmp_path):
    np.savetxt(tmp_path / "y.txt", Y.T)
    with pytest.raises(ValueError, match=advice) as raised:
        gpkmd.read(tmp_path / "y.txt", **options)
    assert not FLAG.search(str(raised.value))


def test_every_flag_in_the_librarys_messages_has_a_keyword():
    headers = (Path(__file__).parents[2] / "include").rglob("*.hpp")
    texts = [
        text for path in headers for text in re.findall(r'"([^"\n]*)"', path.read_text("utf8"))
    ]
    flagged = [text for text in texts if re.search(r"(^|[ (])--[a-z]", text)]
    assert len(flagged) > 50
    left = {flag for text in flagged for flag in FLAG.findall(_errors.reworded(text))}
    # The package opens no workbooks.
    assert left <= {"--sheet"}


def test_a_format_that_python_opens_better_is_refused_with_its_reader():
    with pytest.raises(gpkmd.DataError, match="pandas.read_excel"):
        gpkmd.read(Path(__file__).parents[1] / "cli/files/ringdown.xls")


def test_a_missing_file_is_named():
    with pytest.raises(gpkmd.DataError, match="absent.csv"):
        gpkmd.read("absent.csv")


def test_the_tracker_goes_on_after_bad_data():
    tracker = gpkmd.Tracker(DT, window=3)
    tracker.push(Y[:, :30])
    with pytest.raises(gpkmd.DataError, match="channel"):
        tracker.push(Y[:1, 30:])
    assert tracker.push(Y[:, 30:])[0].modes[0].mode.frequency_hz.value == pytest.approx(1.3, 0.02)


ODD_VALUES = [
    *(None, True, 0, 1, -1, 2**31 - 1, 2**62, -(2**63), 10**400),
    *(1e-320, 1e308, -1e308, np.inf, np.nan, 1j),
    *("", "é" * 40, "\ud800", "a\0b", b"\xff", object(), len, {1: 2}),
    *([], [[]], [None], (), (2, 1), (np.nan, np.inf), [1, [2]]),
    *(np.empty((0, 60)), np.empty((2, 0)), np.ones((1, 1)), np.ones((2, 60)), np.ones(60)),
    *(np.full((2, 60), np.nan), np.full((2, 60), np.inf), 1e308 * Y, 1e-320 * Y, Y + 1j),
    *([Y, Y[:1]], [Y, Y[:, :0]], np.ma.masked_all((2, 60)), np.arange(60)[::-1]),
    *(1e-320 * np.arange(60), 1e306 * np.arange(60), np.r_[0:59, 1e18], np.r_[0:30, 0:30]),
    *(gpkmd.Record(Y, DT, np.ones(3)), gpkmd.Record(Y, DT, channels=[gpkmd.Channel("one")])),
]


def survives(call):
    """Tries every odd value. A crash would end the test run; any other exception fails it."""
    refused = 0
    for value in ODD_VALUES:
        try:
            result = call(value)
            repr(result)
            if hasattr(result, "report"):
                result.report()
        except (gpkmd.Error, MemoryError) as error:
            assert not FLAG.search(str(error))
            refused += 1
        except TypeError:
            assert value is len  # As `progress`, it is called and fails.
    return refused


def pushed(tracker, samples=Y, times=None):
    repr(tracker.push(samples, times))
    return tracker


FIT = gpkmd.estimate_modes(Y, DT)
RITZ = gpkmd.decompose(Y, DT)
PROCESS = gpkmd.fit_gp(Y[0], Y[1])
ARGUMENTS = {
    "y": lambda value: gpkmd.estimate_modes(value, DT),
    "y alone": gpkmd.estimate_modes,
    "dt": lambda value: gpkmd.estimate_modes(Y, value),
    "each dt": lambda value: gpkmd.estimate_modes([Y, Y], [DT, value]),
    "decompose y": gpkmd.decompose,
    "decompose dt": lambda value: gpkmd.decompose(Y, value),
    "inputs": lambda value: gpkmd.fit_gp(value, Y),
    "outputs": lambda value: gpkmd.fit_gp(Y, value),
    "sample_period": gpkmd.Tracker,
    "samples": lambda value: pushed(gpkmd.Tracker(DT, window=2), value),
    "times": lambda value: pushed(gpkmd.Tracker(DT, window=2), Y, value),
    "path": gpkmd.read,
    "predict": FIT.predict,
    "record": lambda value: FIT.reconstruct([0.0], value),
    "values": lambda value: gpkmd.estimate_modes(gpkmd.Record(value, DT)),
    "record's times": lambda value: gpkmd.estimate_modes(gpkmd.Record(Y, DT, value)),
    "ritz dt": RITZ.modes,
    # Two thousand million samples are a valid request, which would fill the memory.
    "count": lambda value: RITZ.reconstruct(None if value is ODD_VALUES[5] else value),
    "mean": PROCESS.mean,
    "covariance": PROCESS.covariance,
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_an_odd_argument_gives_a_result_or_the_packages_error(name):
    assert survives(ARGUMENTS[name]) > 10


def test_any_title_or_name_can_be_printed():
    record = gpkmd.Record(Y, DT, channels=[gpkmd.Channel("\ud800"), gpkmd.Channel(7)], source=None)
    assert "1.5</h1>" in gpkmd.estimate_modes(record).report(1.5)


OPTIONS = {
    _options.ModalOptions: lambda **given: gpkmd.estimate_modes(Y, DT, **given),
    _options.TrackOptions: lambda **given: pushed(gpkmd.Tracker(DT, **{"window": 2, **given})),
    _options.GpOptions: lambda **given: gpkmd.fit_gp(Y[0], Y, **given),
    _options.KmdOptions: lambda **given: gpkmd.decompose(Y[:, :20], **given),
    _options.MarginOptions: RITZ.modes,
    _options.ReadOptions: lambda **given: gpkmd.read(
        Path(__file__).parents[1] / "data/ne39/speeds_noisy.csv", **given
    ),
}


@pytest.mark.parametrize("options", OPTIONS)
def test_an_odd_option_gives_a_result_or_the_packages_error(options):
    for name in options.__annotations__:
        assert survives(lambda value, name=name: OPTIONS[options](**{name: value})) > 10, name


@pytest.mark.parametrize("options", OPTIONS)
def test_the_typed_options_are_those_that_the_module_takes(options):
    with pytest.raises(gpkmd.OptionError) as raised:
        OPTIONS[options](unknown=1)
    taken = set(str(raised.value).partition("there are ")[2].split(", ")) - {"from"}
    assert taken == set(options.__annotations__)
    for name, hint in typing.get_type_hints(options).items():
        for choice in typing.get_args(hint) if typing.get_origin(hint) is typing.Literal else ():
            with contextlib.suppress(gpkmd.DataError):
                OPTIONS[options](**{name: choice})
