"""Time stamps as a record's sample times."""

from __future__ import annotations

import io
import re
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from . import _arrays, _core
from ._errors import DataError, reworded, warn
from ._values import Reals, Record, Samples

# In periods: stamps this near to a grid are that grid. It allows for the ticks of pandas' clocks.
_EXACT = 1e-3

_OTHER_UNIT = re.compile(
    r"(?<![^\W_])(ms|[uµμ]s|ns|[mun]secs?|(milli|micro|nano)(s|secs?|seconds?)|mins?|minutes?|h|hrs?"
    r"|hours?|days?|years?|hz)(?![^\W_])",
    re.IGNORECASE,
)
_AS_STORED = dict.fromkeys(
    ("unwrap_angles", "zero_dropouts", "drop_counters", "drop_constant", "drop_duplicates"), False
)
# The reader's advice names its own options, which have other spellings in a fit's call.
_ADVICE = {
    "check time_column, or give time_column='none' and sample_period": "pass the bare array and dt",
    "give time_column='none' and sample_period": "pass the bare array and dt",
    "exact_stamps=True": "dt=y.index",
    "sample_period": "dt",
    "the file's times": "the index's times",
}


def frame_stamps(frame: Any) -> Reals | None:
    """The seconds in a DataFrame's index; None if it only counts the rows."""
    index = frame.index
    if index.dtype.kind == "f" and _OTHER_UNIT.search(str(index.name)):
        raise DataError(
            f"the index is named {index.name!r}, but floats count as seconds; convert it to "
            "seconds and rename it, or use pandas.to_timedelta"
        )
    if index.dtype.kind in "fmM" or hasattr(index, "to_timestamp"):
        return _arrays.seconds(index, "the index")
    if index.dtype.kind not in "iu":
        raise DataError(f"the index holds {index.dtype}; convert it with pandas.to_datetime")
    steps = np.diff(index.to_numpy(float))
    if len(steps) and not (steps[0] > 0 and (steps == steps[0]).all()):
        raise DataError(
            "the index counts unevenly, so rows are missing or out of order; index the frame by "
            "time, in seconds as floats or by dates"
        )
    return None


def _check(values: Samples, stamps: Reals) -> None:
    if len(stamps) != values.shape[1]:
        hint = ": it may need transposing" if len(stamps) == len(values) else ""
        raise DataError(
            f"there are {len(stamps)} times for {values.shape[1]} samples. "
            f"Rows are channels and columns are samples{hint}"
        )
    if not np.isfinite(stamps).all():
        raise DataError("a time is missing or not finite; drop its sample")
    if len(stamps) < 2 or len(values) == 0:
        raise DataError(f"there are {len(values)} channels of {len(stamps)} samples; give more")
    if (steps := np.abs(np.diff(stamps))).any():
        _arrays.period(float(np.median(steps[steps > 0])), "the times' usual step")


def _even_step(stamps: Reals, stated: float | None) -> float | None:
    step = stated or float(stamps[-1] - stamps[0]) / (len(stamps) - 1)
    errors = stamps - stamps[0] - step * np.arange(len(stamps))
    return step if step > 0 and np.abs(errors).max() <= _EXACT * step else None


def at_true_times(values: Samples, times: Reals, **rest: Any) -> Record:
    """A record at times that the caller vouches for."""
    _check(values, times)
    if step := _even_step(times, None):
        return Record(values, step, **rest)
    steps = np.diff(times)
    if steps.min() < 0 or steps.max() == 0:
        raise DataError("the times must advance; give the samples oldest first")
    return Record(values, float(np.median(steps[steps > 0])), times - times[0], **rest)


def _advised(text: str) -> str:
    for theirs, ours in _ADVICE.items():
        text = text.replace(theirs, ours)
    return text


def at_logged_times(values: Samples, stamps: Reals, stated: float | None, **rest: Any) -> Record:
    """A record from a logger's stamps, which may be rounded, late, bunched or lacking rows.

    The file reader tells those apart, so it gets the table as an NPY file.
    """
    _check(values, stamps)
    if step := _even_step(stamps, stated):
        return Record(values, step, **rest)
    is_complex = values.dtype.kind == "c"
    table = np.vstack([stamps, *((values.real, values.imag) if is_complex else (values,))])
    content = io.BytesIO()
    np.save(content, table.T)
    options = {
        **_AS_STORED,
        "time_column": 1,
        "time_unit": "s",
        "time_axis": "rows",
        "sample_period": stated,
        # The data are in memory already, so a file's limits do not apply.
        "limits": dict.fromkeys(("file_bytes", "columns", "values"), sys.maxsize // 1024),
    }
    try:
        placed = _core.read_bytes(content.getvalue(), "the index", options)
    except DataError as error:
        raise DataError(_advised(str(error))) from None
    notes = [
        replace(note, text=_advised(reworded(note.text))) for note in placed.notes if note.important
    ]
    for note in notes:
        warn(note.text)
    rows = placed.values
    if is_complex:
        rows = np.asfortranarray(rows[: len(values)] + 1j * rows[len(values) :])
    rest["notes"] = [*rest.get("notes", ()), *notes]
    rest["start"] = rest.get("start", 0.0) + float(stamps.min() - stamps[0])
    return Record(rows, placed.sample_period, placed.times, **rest)
