"""Whatever a caller passes, as arrays of doubles that the package owns."""

from __future__ import annotations

import operator
import sys
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from ._errors import DataError, OptionError
from ._values import Reals, Samples


def is_pandas(given: object) -> bool:
    """Whether it is a DataFrame or a Series. A caller who has one has imported pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(given, (pandas.DataFrame, pandas.Series))


def _frame_values(given: Any, name: str) -> Samples:
    frame = given.to_frame() if given.ndim == 1 else given
    for column, dtype in frame.dtypes.items():
        if dtype.kind not in "fiuc":
            raise DataError(
                f"column {column!r} of {name} holds {dtype}, not numbers; drop it, or if it is "
                "the time, make it the index with set_index"
            )
    is_complex = any(dtype.kind == "c" for dtype in frame.dtypes)
    return frame.to_numpy(complex if is_complex else float, na_value=np.nan).T


def _array(given: object, name: str) -> Samples:
    """Keeps masks, also those of a list's rows."""
    try:
        if isinstance(given, (list, tuple)) and given and np.ndim(given[0]) > 0:
            return np.ma.asanyarray(given)
        return np.asanyarray(given)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} is not an array of numbers: {error}") from None


def _doubles(array: Samples, name: str) -> Samples:
    if array.dtype.kind not in "fiuc":
        raise DataError(f"{name} holds {array.dtype}; give floats, integers or complex numbers")
    copy = np.array(array, complex if array.dtype.kind == "c" else float, order="F")
    if type(array) is not np.ndarray:
        copy[np.ma.getmaskarray(array)] = np.nan
    return copy


def matrix(given: object, name: str) -> Samples:
    """Rows x samples in Eigen's order, with NaN where it was masked. A vector is one row."""
    array = _frame_values(given, name) if is_pandas(given) else _array(given, name)
    copy = _doubles(array, name)
    if copy.ndim not in (1, 2):
        raise DataError(f"{name} has the shape {copy.shape}; give channels x samples")
    return copy if copy.ndim == 2 else copy[None, :]


def real_matrix(given: object, name: str) -> Reals:
    values = matrix(given, name)
    if values.dtype.kind == "c":
        raise DataError(f"{name} is complex; stack its real and imaginary parts as rows")
    return values


def seconds(given: object, name: str) -> Reals:
    """A vector of times. Dates count from the first."""
    if hasattr(given, "to_timestamp") and not is_pandas(given):
        given = given.to_timestamp()
    if getattr(getattr(given, "dtype", None), "tz", None) is not None:
        given = sys.modules["pandas"].DatetimeIndex(given).tz_convert(None)
    array = np.atleast_1d(_array(given, name))
    if array.dtype.kind == "M":
        array = array - array[:1]
    if array.dtype.kind == "m":
        array = array / np.timedelta64(1, "s")
    times = _doubles(array, name)
    if times.ndim != 1 or times.dtype.kind == "c":
        raise DataError(f"{name} must be a vector of seconds or dates")
    return times


def period(given: object, name: str) -> float:
    """A positive number of seconds."""
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given[()]
    if isinstance(given, np.timedelta64):
        given = given / np.timedelta64(1, "s")
    elif isinstance(given, timedelta):
        given = given / timedelta(seconds=1)
    if isinstance(given, (float, Real)) and not isinstance(given, bool):
        value: Any = given
        # Beyond these, the squares of rates and of times overflow.
        if 1e-100 <= value <= 1e100:
            return float(value)
    raise OptionError(f"{name} is {given!r:.60}; give seconds, between 1e-100 and 1e100")


def integer(given: Any, name: str) -> int:
    try:
        if abs(operator.index(given)) <= sys.maxsize:
            return operator.index(given)
    except TypeError:
        pass
    raise OptionError(f"{name} is {given!r:.60}; give an integer of ordinary size")


def text(given: object) -> str:
    """A name or a title that UTF-8 can hold."""
    return str(given).encode(errors="replace").decode()


def with_task_matrix(options: Any) -> dict[str, Any]:
    """A Gaussian process's options, with their own copies of the arrays."""
    own = dict(options)
    if own.get("task_covariance") is not None:
        own["task_covariance"] = real_matrix(own["task_covariance"], "task_covariance")
    if isinstance(own.get("noise_variances"), (list, np.ndarray)):
        own["noise_variances"] = own["noise_variances"].copy()
    return own
