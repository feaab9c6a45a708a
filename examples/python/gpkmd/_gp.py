"""fit_gp and its result."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

from . import _arrays, _core
from ._results import Fitted
from ._values import Hyperparameters, Reals, SearchReport

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack

    from ._options import GpOptions

# Fewer samples are fitted in a fraction of a second, which needs no interrupting.
_LONG_FIT = 200


def _interruptibly(work: Callable[[], Any]) -> Any:
    """For work that cannot be cancelled: Ctrl-C ends the wait, and the work runs out unseen."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    worker = threading.Thread(target=run, daemon=True)
    worker.start()
    while worker.is_alive():
        worker.join(0.1)  # On Windows a signal does not end a wait.
    return outcome.result()


class GaussianProcess(Fitted):
    """The result of fit_gp. Its methods take features x queries, and predict without the noise."""

    hyperparameters: Hyperparameters
    search: SearchReport
    loo_log_probability: float

    def __init__(self, inputs: Reals, outputs: Reals, options: Mapping[str, Any]) -> None:
        self._inputs, self._outputs = inputs, outputs
        self._start(options)

    def _fit(self) -> Any:
        def fit() -> Any:
            return _core.GaussianProcess.fit(self._inputs, self._outputs, self._options)

        return fit() if self._inputs.shape[1] < _LONG_FIT else _interruptibly(fit)

    @staticmethod
    def _figures(fields: Mapping[str, Any]) -> Any:
        return [fields["loo_log_probability"], fields["hyperparameters"].length_scale]

    def mean(self, inputs: ArrayLike) -> Reals:
        """Tasks x queries."""
        return self._fitted().mean(_arrays.real_matrix(inputs, "inputs"))

    def variance(self, inputs: ArrayLike) -> Reals:
        """Tasks x queries: the diagonal of the covariance, without the cost of the rest."""
        return self._fitted().variance(_arrays.real_matrix(inputs, "inputs"))

    def covariance(self, inputs: ArrayLike) -> Reals:
        """Between all tasks at all queries. Task i at query k has row k * tasks + i."""
        return self._fitted().covariance(_arrays.real_matrix(inputs, "inputs"))

    def loo_residuals(self) -> Reals:
        """Tasks x samples: each training output less its prediction from the other samples."""
        return self._fitted().loo_residuals()

    def __repr__(self) -> str:
        return f"GaussianProcess({self.hyperparameters}, {self.search})"


def fit_gp(inputs: ArrayLike, outputs: ArrayLike, **options: Unpack[GpOptions]) -> GaussianProcess:
    """Multi-task Gaussian process regression, tuned by its leave-one-out log probability.

    inputs: features x samples. One length scale serves all features, so scale them alike.
    outputs: tasks x samples.

    kernel: "gaussian", "matern32", "matern52" or "linear".
    length_scale, signal_variance: a number fixes it, and a tuple (lower, upper) bounds its search.
    noise_variances: the same for all tasks, or a list with an entry for each.
    task_covariance: tasks x tasks; the identity by default.
    max_iterations, max_training_size: limits on the search and on the samples.

    Raises DataError or OptionError.
    """
    return GaussianProcess(
        _arrays.real_matrix(inputs, "inputs"),
        _arrays.real_matrix(outputs, "outputs"),
        _arrays.with_task_matrix(options),
    )
