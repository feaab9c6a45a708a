"""The methods that gpkmd is compared with. Each is told the number of oscillations, and returns
continuous eigenvalues. One pole more than they need takes the offset."""

from __future__ import annotations

import warnings

import numpy as np
from pydmd import BOPDMD
from pydmd.preprocessing import hankel_preprocessing
from suite import Case


def fill_gaps(y: np.ndarray) -> np.ndarray:
    """Linear interpolation, for the methods that take no NaN."""
    k = np.arange(y.shape[1])
    return np.array([np.interp(k, k[np.isfinite(row)], row[np.isfinite(row)]) for row in y])


def matrix_pencil(case: Case, y: np.ndarray, width: int | None = None) -> np.ndarray:
    """Hua and Sarkar's method, with the channels' Hankel matrices stacked. A pencil two thirds of
    the record long is the most accurate on the suite, and one of a third the usual choice."""
    width = width or 2 * case.samples // 3
    hankel = np.lib.stride_tricks.sliding_window_view(y, width, axis=1).reshape(-1, width)
    basis = np.linalg.eigh(hankel.T @ hankel)[1][:, -2 * len(case.frequencies) - 1 :]
    shift = np.linalg.lstsq(basis[:-1], basis[1:], rcond=None)[0]
    return np.log(np.linalg.eigvals(shift).astype(complex)) * case.rate


def optimized_dmd(case: Case, y: np.ndarray) -> np.ndarray:
    """One BOPDMD fit without bagging, on 30 delays, or 15 for a short record."""
    delay = 15 if case.samples < 100 else 30
    model = hankel_preprocessing(BOPDMD(svd_rank=2 * len(case.frequencies) + 1), d=delay)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.fit(y, t=case.times[: 1 - delay])
    return model.eigs
