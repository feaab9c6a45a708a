"""Records from files, arrays and DataFrames."""

from __future__ import annotations

import os
from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _arrays, _core
from ._errors import DataError, OptionError, reworded, warn
from ._times import at_logged_times, at_true_times, frame_stamps
from ._values import Channel, Record

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._options import ReadOptions


def read(path: str | bytes | os.PathLike[Any], **options: Unpack[ReadOptions]) -> Record:
    """Reads delimited text, NPY or COMTRADE, recognised by its content.

    The options are those of io::ReadOptions, with `from_` for `from`, the repairs among them, and
    `limits` as a dictionary. What the reader assumed or changed is told in a FitWarning.

    Raises DataError if the file is missing, corrupt, past a limit or ambiguous; OptionError.
    """
    try:
        name = os.fsencode(path)
    except (TypeError, UnicodeError):
        raise OptionError(f"path is {path!r:.60}; give a file's name") from None
    if b"\0" in name:
        raise OptionError("path holds a NUL character; give a file's name")
    record = _core.read(name, dict(options))
    notes = [replace(note, text=reworded(note.text)) for note in record.notes]
    for note in notes:
        if note.important:
            warn(f"{record.source}: {note.text}")
    return replace(record, notes=notes)


def _is_period(dt: Any) -> bool:
    if isinstance(dt, (float, timedelta)):
        return True
    return not isinstance(dt, (list, tuple)) and np.ndim(dt) == 0


def as_record(y: Any, dt: Any, name: str = "y", default_period: float | None = None) -> Record:
    """A copy of `y`, with its times from `dt` (a period or stamps) and from `y` itself."""
    stamps = None
    rest: dict[str, Any] = {}
    if isinstance(y, Record):
        values = _arrays.matrix(y.values, name)
        rest = {key: getattr(y, key) for key in ("channels", "source", "start", "notes")}
        if not all(isinstance(channel, Channel) for channel in y.channels):
            raise DataError(f"the channels of {name} must each be a gpkmd.Channel(name, unit)")
        if len(y.channels) not in (0, len(values)):
            raise DataError(
                f"{name} names {len(y.channels)} channels, but its values have {len(values)} rows. "
                "Rows are channels and columns are samples: they may need transposing"
            )
        y = replace(y, values=values)
        if y.times is not None or not np.isnan(y.sample_period):
            own = _arrays.period(y.sample_period, "sample_period")
            stamps = _arrays.seconds(y.sample_times(), "times")
            if dt is None and y.times is None:
                return Record(values, own, **rest)
            if dt is None:
                return at_true_times(values, stamps, **rest)
        else:
            rest["start"] = 0.0
    else:
        values = _arrays.matrix(y, name)
        if _arrays.is_pandas(y):
            names = y.columns if y.ndim == 2 else [y.name or "Channel 1"]
            rest = {"source": type(y).__name__, "channels": [Channel(str(n)) for n in names]}
            if dt is None or _is_period(dt):
                stamps = frame_stamps(y)
            if stamps is not None and len(stamps):
                rest["start"] = float(stamps[0])

    if dt is not None and not _is_period(dt):
        return at_true_times(values, _arrays.seconds(dt, "dt"), **rest)
    stated = None if dt is None else _arrays.period(dt, "dt")
    if stamps is not None:
        return at_logged_times(values, stamps, stated, **rest)
    if stated is not None:
        return Record(values, stated, **rest)
    if default_period is None:
        raise OptionError(
            f"{name} has no times, and they are never assumed; give dt, in seconds, or index a "
            "DataFrame by dates or by seconds as floats"
        )
    return Record(values, default_period, **{**rest, "source": "No dt, so a sample counts as 1 s"})


def as_records(y: Any, dt: Any) -> list[Record]:
    """One record, or several if `y` is a list of matrices, DataFrames or Records."""
    if not (isinstance(y, (list, tuple)) and y and _is_record(y[0])):
        return [as_record(y, dt)]
    each_dt = [dt] * len(y) if dt is None or _is_period(dt) else list(dt)
    if len(each_dt) != len(y):
        raise DataError(f"there are {len(y)} records but dt has {len(each_dt)} entries")
    records = [as_record(one, own, f"y[{k}]") for k, (one, own) in enumerate(zip(y, each_dt))]
    if len({record.values.dtype for record in records}) > 1:
        raise DataError("y mixes real and complex records; analyse them apart")
    periods = [record.sample_period for record in records]
    if max(periods) > 1e6 * min(periods):
        raise DataError(
            f"the sample periods run from {min(periods):g} to {max(periods):g} s; check their units"
        )
    if len({tuple(c.name for c in record.channels) for record in records if record.channels}) > 1:
        raise DataError("the records of y name different channels, or in a different order")
    return [
        r if r.source != "array" else replace(r, source=f"y[{k}]") for k, r in enumerate(records)
    ]


def _is_record(given: object) -> bool:
    return isinstance(given, Record) or getattr(given, "ndim", 0) == 2


def named(record: Record) -> Record:
    """With names that the module can print, and numbered channels if it has none."""
    text = _arrays.text
    channels = [replace(c, name=text(c.name), unit=text(c.unit)) for c in record.channels]
    numbered = [Channel(f"Channel {k + 1}") for k in range(len(record.values))]
    return replace(record, source=text(record.source), channels=channels or numbered)
