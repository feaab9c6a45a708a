"""decompose and its result."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from . import _arrays, _core
from ._errors import DataError, reworded, warn
from ._records import as_record, named
from ._results import Fitted, Reporting, spelt
from ._values import Complexes, Hyperparameters, Reals, Record, RitzMode, SearchReport

if TYPE_CHECKING:
    import pandas
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack

    from ._options import KmdOptions, MarginOptions


class Decomposition(Fitted, Reporting):
    """The result of decompose. It prints as the program's table.

    Sample delay + k is offsets + ritz_vectors @ ritz_values**k + residuals[:, k]. The values are
    in order of dominance; the vectors are channels x values, in the data's units.
    """

    ritz_values: Complexes
    ritz_vectors: Complexes
    dominance: Reals
    companion_coefficients: Reals
    offsets: Reals
    residuals: Reals
    delay: int
    latent_means: Reals
    latent_deviations: Reals
    noise_deviations: Reals
    next_mean: Reals
    next_deviations: Reals
    next_correlation: Reals
    kernel_matrix: Reals
    scales: Reals
    hyperparameters: Hyperparameters
    loo_log_probability: float
    search: SearchReport

    def __init__(self, record: Record, options: Mapping[str, Any]) -> None:
        self._record = record
        self._tables: dict[bool, str] = {}
        self._start(options)

    def _fit(self) -> Any:
        return _core.Decomposition.decompose(self._record.values, self._options)

    @staticmethod
    def _figures(fields: Mapping[str, Any]) -> Any:
        return [fields["loo_log_probability"], *fields["next_mean"], *fields["ritz_values"][:1]]

    def _state(self) -> dict[str, Any]:
        self.table()
        return super()._state()

    def modes(self, dt: float | None = None, **options: Unpack[MarginOptions]) -> list[RitzMode]:
        """A row for each real value and each conjugate pair, dominant first.

        dt is the sample period; by default, the one that decompose had. The leading `count` rows
        (10) get margins at `confidence` (0.95).
        """
        period = self._record.sample_period if dt is None else _arrays.period(dt, "dt")
        return self._fitted().modes(period, dict(options))

    def reconstruct(self, count: int | None = None) -> Reals:
        """The offsets plus every mode, for `count` samples from `delay` on. More forecast."""
        samples = len(self.ritz_values) if count is None else _arrays.integer(count, "count")
        return self._fitted().reconstruct(samples)

    def next_covariance(self) -> Reals:
        """The covariance of next_mean, the prediction of the sample after the last."""
        return self._fitted().next_covariance()

    def table(self, show_all: bool = False) -> str:
        """The program's table; with `show_all`, every row."""
        show_all = bool(show_all)
        if show_all not in self._tables:
            self._tables[show_all] = reworded(self._fitted().table(named(self._record), show_all))
        return self._tables[show_all]

    def __repr__(self) -> str:
        return self.table().rstrip("\n")

    def report(self, title: str = "") -> str:
        """The report with its charts, as one HTML document with no scripts and no links."""
        return self._fitted().report(named(self._record), _arrays.text(title), spelt(self._options))

    def to_dataframe(self, dt: float | None = None) -> pandas.DataFrame:
        """The rows of `modes`, numbered from 1 as in the table."""
        import pandas

        columns = [name for name in RitzMode.__annotations__ if not name.endswith("_margins")]
        rows = [[getattr(mode, name) for name in columns] for mode in self.modes(dt)]
        return pandas.DataFrame(rows, pandas.RangeIndex(1, len(rows) + 1, name="mode"), columns)


def decompose(
    y: ArrayLike | Record, dt: float | timedelta | None = None, **options: Unpack[KmdOptions]
) -> Decomposition:
    """Koopman mode decomposition by Gaussian process regression (arXiv:1911.01143).

    y: channels x samples, real, evenly sampled and without gaps; or a DataFrame, or a Record.
    dt: the sample period, for the table and `modes`. Without one, time counts in samples.

    The options are those of fit_gp and of KmdOptions: delay, remove_offsets,
    paper_task_covariance, progress and threads. The cost is cubic in the samples.

    Raises DataError or OptionError.
    """
    record = as_record(y, dt, default_period=1.0)
    if record.values.dtype.kind == "c":
        raise DataError("y is complex; stack its two parts as channels, or use estimate_modes")
    if record.times is not None:
        raise DataError("y is unevenly sampled; choose an even part, or use estimate_modes")
    result = Decomposition(record, _arrays.with_task_matrix(options))
    if not result._model.converged():
        warn("the hyperparameters' search did not converge")
    return result
