"""The library's plain results. Members have their C++ names, but `from` is spelt `from_`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from ._stored import Stored

if TYPE_CHECKING:
    import pandas

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Samples = NDArray[Any]  # float64 or complex128, as the data were.


@dataclass(frozen=True)
class Interval(Stored):
    """An estimate and its confidence interval."""

    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class ModeFlags(Stored):
    """Reasons not to trust a mode. Iterating gives the names of those that are set."""

    few_cycles: bool
    near_nyquist: bool
    unresolved: bool
    misfit: bool
    ambient: bool
    unconverged: bool
    nonlinear: bool
    harmonic: bool

    def names(self) -> list[str]:
        """The names of the flags that are set."""
        return [name for name, is_set in vars(self).items() if is_set]

    def __iter__(self) -> Iterator[str]:
        return iter(self.names())

    def __len__(self) -> int:
        return len(self.names())


@dataclass(frozen=True)
class BackbonePoint(Stored):
    """A nonlinear mode at one moment. `amplitude` is a fraction of its largest."""

    time: float
    amplitude: float
    frequency_hz: Interval
    damping_ratio: Interval
    record: int


@dataclass(frozen=True)
class ModeMultiple(Stored):
    """One parent of a harmonic: its place among the modes, from 1, and how often it counts."""

    mode: int
    multiple: int


@dataclass(frozen=True, eq=False)
class Mode(Stored):
    """One damped sinusoid: Re(shape exp(continuous_eigenvalue t)), from where the fit begins.

    `damping_ratio` is a fraction, and `decay_rate` is in 1/s. `shape` and its margins, which are
    half its intervals, are channels x records.
    """

    frequency_hz: Interval
    damping_ratio: Interval
    decay_rate: Interval
    continuous_eigenvalue: complex
    discrete_eigenvalue: complex
    shape: Complexes = field(repr=False)
    magnitude_margin: Reals = field(repr=False)
    angle_margin: Reals = field(repr=False)
    energy_share: float
    flags: ModeFlags
    excitation: Literal["free", "random", "forced"]
    backbone: list[BackbonePoint] = field(repr=False)
    made_of: list[ModeMultiple]


MODE_COLUMNS = [
    *(
        stem + end
        for stem in ("frequency_hz", "damping_ratio", "decay_rate")
        for end in ("", "_lower", "_upper")
    ),
    "energy_share",
    "excitation",
    "flags",
]


def mode_row(mode: Mode) -> list[Any]:
    """A cell for each of MODE_COLUMNS."""
    intervals = (mode.frequency_hz, mode.damping_ratio, mode.decay_rate)
    figures = [figure for each in intervals for figure in (each.value, each.lower, each.upper)]
    return [*figures, mode.energy_share, mode.excitation, " ".join(mode.flags)]


@dataclass(frozen=True)
class Spike(Stored):
    """An isolated outlier that the fit left out."""

    record: int
    channel: int
    sample: int


@dataclass(frozen=True)
class Gap(Stored):
    """A run of missing samples in one channel."""

    record: int
    channel: int
    first: int
    count: int


@dataclass(frozen=True)
class Skip(Stored):
    """A stretch without rows, in a record with time stamps."""

    record: int
    next_sample: int
    duration: float


@dataclass(frozen=True)
class Event(Stored):
    """The response to one blow, step or release, in seconds after the record's first sample."""

    record: int
    from_: float
    to: float


@dataclass(frozen=True)
class Clipping(Stored):
    """A channel that saturates, and in how many samples."""

    record: int
    channel: int
    count: int


@dataclass(frozen=True, eq=False)
class ModalSpectrum(Stored):
    """The leading singular values of the spectral matrix: frequencies x values, in 1/Hz."""

    frequencies_hz: Reals
    measured: Reals
    modelled: Reals


@dataclass(frozen=True)
class ModalChoices(Stored):
    """What estimate_modes chose for itself."""

    delay: int
    decimation: int
    order: int
    trend_degree: int
    noise_order: int
    at_order_limit: bool
    unexplained: bool


@dataclass(frozen=True, eq=False)
class Prediction(Stored):
    """Channels x times: the fit, half its band, and half the band of a new measurement."""

    mean: Samples
    margin: Reals
    noisy_margin: Reals


@dataclass(frozen=True, eq=False)
class Hyperparameters(Stored):
    """Those of a Gaussian process, with a noise variance for each task."""

    length_scale: float
    signal_variance: float
    noise_variances: Reals


@dataclass(frozen=True)
class SearchReport(Stored):
    """How the search for the hyperparameters ended."""

    converged: bool
    at_bound: list[str]
    length_scales_tried: int


@dataclass(frozen=True, eq=False)
class RitzMode(Stored):
    """One real Ritz value or one conjugate pair.

    A margin is half the interval that noise gives. It is None, or empty, where there is none.
    """

    index: int
    value: complex
    magnitude: float
    norm: float
    period: float
    frequency_hz: float
    decay_rate: float
    damping_ratio: float
    dominance: float
    persistent: bool
    period_margin: float | None
    frequency_margin_hz: float | None
    damping_ratio_margin: float | None
    magnitude_margin: float | None
    decay_rate_margin: float | None
    amplitude_margins: Reals = field(repr=False)
    phase_margins: Reals = field(repr=False)


@dataclass(frozen=True, eq=False)
class TrackedMode(Stored):
    """A mode of one window. Its `id` stays with it from window to window."""

    id: int
    alarm: bool
    mode: Mode


@dataclass(frozen=True, eq=False)
class TrackedWindow(Stored):
    """What the samples from `from_` up to `to` hold.

    A window with an `error` has no modes and no alarm, which does not mean that it was safe.
    """

    from_: float
    to: float
    modes: list[TrackedMode]
    alarm: bool
    error: str
    _heading: str = field(repr=False)
    _row: str = field(repr=False)

    def __str__(self) -> str:
        return self._row.rstrip("\n")


@dataclass(frozen=True)
class Channel(Stored):
    """A row of a record. `column` counts from 1 in its file; a `resolution` of 0 is unknown."""

    name: str
    unit: str = ""
    column: int = 0
    resolution: float = 0.0


@dataclass(frozen=True)
class Note(Stored):
    """Something that the reader detected or, if it is `important`, assumed or changed."""

    topic: str
    text: str
    important: bool


@dataclass(frozen=True, eq=False)
class Record(Stored):
    """Samples with their names and times. estimate_modes, decompose and Tracker.push take one.

    `values` is channels x samples, real or complex, with NaN at gaps. `times` is None if the
    sampling is even, and else in seconds after the first sample. That sample lies `start` seconds
    after the file's earliest row, whose stamp is `origin`.
    """

    values: Samples = field(repr=False)
    sample_period: float
    times: Reals | None = field(default=None, repr=False)
    channels: Sequence[Channel] = ()
    source: str = "array"
    format: str = ""
    start: float = 0.0
    origin: float = 0.0
    notes: Sequence[Note] = ()
    single_precision: bool = False

    def sample_times(self) -> Reals:
        """Each sample's time, in seconds after the first."""
        if self.times is not None:
            return self.times
        return np.arange(self.values.shape[1], dtype=float) * self.sample_period

    def to_dataframe(self) -> pandas.DataFrame:
        """A column for each channel, indexed by the seconds after the file's earliest row."""
        import pandas

        index = pandas.Index(self.start + self.sample_times(), name="time")
        names = [channel.name for channel in self.channels] or None
        return pandas.DataFrame(self.values.T, index, names)


# The JSON key, which only getattr can spell.
for _span in (Event, TrackedWindow):
    setattr(_span, "from", property(lambda span: span.from_))
