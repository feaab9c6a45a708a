"""estimate_modes and its result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any

from . import _arrays, _core
from ._errors import reworded, warn
from ._records import as_records, named
from ._results import Fitted, Reporting, spelt
from ._values import (
    MODE_COLUMNS,
    Channel,
    Clipping,
    Event,
    Gap,
    ModalChoices,
    ModalSpectrum,
    Mode,
    Prediction,
    Reals,
    Record,
    Samples,
    Skip,
    Spike,
    mode_row,
)

if TYPE_CHECKING:
    import pandas
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack

    from ._options import ModalOptions

_DOUBTS = (
    "most of the record is neither modes nor noise; choose a window around one ringdown",
    "the fit did not converge; treat its figures with care",
    "the model is as large as it can be, so weaker modes may be missing",
)


class ModalFit(Fitted, Reporting):
    """The result of estimate_modes. It prints as the program's table.

    `fit_db` is channels x records. `residuals` and `first_samples` have an entry for each record.
    Records, channels and samples count from 0.
    """

    choices: ModalChoices
    converged: bool
    sample_period: float
    confidence: float
    spikes: list[Spike]
    gaps: list[Gap]
    skips: list[Skip]
    first_samples: list[int]
    fit_db: Reals
    events: list[Event]
    clipped: list[Clipping]
    spectrum: ModalSpectrum
    residuals: list[Samples]

    def __init__(self, records: list[Record], options: Mapping[str, Any]) -> None:
        self._records = records
        self._tables: dict[bool, str] = {}
        self._start(options)

    def _fit(self) -> Any:
        records, dt = self._records, self._records[0].sample_period
        even = all(record.times is None and record.sample_period == dt for record in records)
        times = [] if even else [record.sample_times() for record in records]
        kind = _core.ComplexFit if records[0].values.dtype.kind == "c" else _core.RealFit
        return kind.estimate([record.values for record in records], dt, times, self._options)

    @staticmethod
    def _figures(fields: Mapping[str, Any]) -> Any:
        return [mode.continuous_eigenvalue for mode in fields["modes"]]

    def _state(self) -> dict[str, Any]:
        self.table()
        return super()._state()

    @cached_property
    def modes(self) -> list[Mode]:
        """Strongest first."""
        return self._model.modes()

    @property
    def channels(self) -> list[Channel]:
        """One for each row of a mode's shape."""
        return list(named(self._records[0]).channels)

    @property
    def fitted_from(self) -> list[float]:
        """For each record, when the fit begins and the shapes hold, on the table's clock."""
        pairs = zip(self._records, self.first_samples)
        return [record.start + float(record.sample_times()[first]) for record, first in pairs]

    def reconstruct(self, times: ArrayLike, record: int = 0) -> Samples:
        """The fit, trend included: channels x times, in seconds after the first sample."""
        at = _arrays.seconds(times, "times")
        return self._fitted().reconstruct(at, _arrays.integer(record, "record"))

    def predict(self, times: ArrayLike, record: int = 0) -> Prediction:
        """The same as `reconstruct`, with bands. Times may lie beyond the record."""
        at = _arrays.seconds(times, "times")
        return Prediction(*self._fitted().predict(at, _arrays.integer(record, "record")))

    def table(self, show_all: bool = False) -> str:
        """The program's table; with `show_all`, every shape in every channel."""
        show_all = bool(show_all)
        if show_all not in self._tables:
            records = [named(record) for record in self._records]
            self._tables[show_all] = reworded(self._fitted().table(records, show_all))
        return self._tables[show_all]

    def __repr__(self) -> str:
        return self.table().rstrip("\n")

    def report(self, title: str = "") -> str:
        """The report with its charts, as one HTML document with no scripts and no links."""
        records = [named(record) for record in self._records]
        return self._fitted().report(records, _arrays.text(title), spelt(self._options))

    def to_dataframe(self) -> pandas.DataFrame:
        """A row for each mode, numbered from 1 as in the table."""
        import pandas

        index = pandas.RangeIndex(1, len(self.modes) + 1, name="mode")
        return pandas.DataFrame([mode_row(mode) for mode in self.modes], index, MODE_COLUMNS)


def estimate_modes(
    y: ArrayLike | Record | Sequence[Record],
    dt: float | timedelta | ArrayLike | None = None,
    **options: Unpack[ModalOptions],
) -> ModalFit:
    """Finds the damped sinusoids in a record, how many there are, and how well they are known.

    y: channels x samples, real or complex; NaN or a mask marks a gap. Or a DataFrame with a column
        for each channel, or a Record. A list of these is several records of one system.
    dt: the sample period in seconds, or each sample's time. A Record, or a DataFrame indexed by
        time, needs none.

    The options are those of ModalOptions, and the defaults need no knowledge of the record:
    order, delay: the number of modes and the proposals' delay, in place of the data's choice.
    min_frequency_hz, max_frequency_hz: the band to report.
    trend: "auto", "none", "constant", "linear" or "quadratic".
    excitation: "auto", "free" or "random".
    confidence, false_alarm_rate: that an interval holds the truth, and that noise adds a mode.
    remove_spikes, skip_lead_in, ritz_proposals: False switches that stage off.
    progress: called with a stage and a fraction; if it returns False, Cancelled is raised.
    threads: the most that one large fit uses.

    Raises DataError or OptionError. A doubtful fit gives a FitWarning.
    """
    fit = ModalFit(as_records(y, dt), options)
    for holds, doubt in zip(fit._model.doubts(), _DOUBTS):
        if holds:
            warn(doubt)
    return fit
