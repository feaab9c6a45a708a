"""The tracker and its windows."""

from __future__ import annotations

import threading
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _arrays, _core
from ._errors import DataError, OptionError
from ._results import Reporting, spelt
from ._times import frame_stamps
from ._values import MODE_COLUMNS, Reals, Record, TrackedWindow, mode_row

if TYPE_CHECKING:
    import pandas
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack

    from ._options import TrackOptions


class Windows(list[TrackedWindow]):
    """A list of a tracker's windows, which prints as the program's table."""

    def __repr__(self) -> str:
        return self[0]._heading + "\n".join(map(str, self)) if self else "No window has closed."

    def to_dataframe(self) -> pandas.DataFrame:
        """A row for each mode of each window, and one for a window without modes."""
        import pandas

        columns = ["from", "to", "alarm", "error", "id", "mode_alarm", *MODE_COLUMNS]
        rows = []
        for window in self:
            head = [window.from_, window.to, window.alarm, window.error]
            modes = [[each.id, each.alarm, *mode_row(each.mode)] for each in window.modes]
            rows += [dict(zip(columns, head + cells)) for cells in modes or [[]]]
        return pandas.DataFrame(rows, columns=columns)


class Tracker(Reporting):
    """Follows the modes of a stream of real samples, in memory that does not grow with it.

    sample_period: in seconds.
    window, step: a window's length (10), and the time between their starts (half of it).
    alarm_threshold: a damping ratio surely below this fraction (0.03) raises the alarm.

    The options of estimate_modes apply to each window.
    """

    def __init__(self, sample_period: float | timedelta, **options: Unpack[TrackOptions]) -> None:
        self._tracker = _core.Tracker(_arrays.period(sample_period, "sample_period"), dict(options))
        self._options = spelt(options)
        self._lock = threading.RLock()
        self._pushing = False
        self._first_date: Any = None

    def _seconds(self, times: Any) -> Reals:
        """Dates count from the first that the tracker saw."""
        seconds = _arrays.seconds(times, "times")
        dates = (
            times.to_timestamp() if str(getattr(times, "dtype", "")).startswith("period") else times
        )
        if len(seconds) == 0 or getattr(getattr(dates, "dtype", None), "kind", "") != "M":
            return seconds
        first = next(iter(dates))
        if self._first_date is None:
            self._first_date = first
        return seconds + (first - self._first_date) / np.timedelta64(1, "s")

    def push(self, samples: ArrayLike | Record, times: ArrayLike | None = None) -> Windows:
        """Takes the next samples, channels x samples, and returns the windows that they close.

        `times` are seconds or dates; a Record or a DataFrame indexed by time brings its own.
        Without them the samples follow on evenly. NaN or a mask marks a gap.

        Raises DataError if time runs backwards, or the number of channels changes.
        """
        given: Any = samples
        if isinstance(given, Record):
            if times is None and not np.isnan(given.sample_period):
                times = given.start + given.sample_times()
            given = given.values
        elif times is None and _arrays.is_pandas(given) and frame_stamps(given) is not None:
            times = given.index
        values = _arrays.real_matrix(given, "samples")
        with self._lock:
            if self._pushing:
                raise OptionError("an earlier push was interrupted, or goes on; make a new Tracker")
            stamps = None if times is None else self._seconds(times)
            # Any exception but a DataError leaves it unknown how many samples were taken.
            self._pushing = True
            try:
                windows = self._tracker.push(values, stamps)
            except DataError:
                self._pushing = False
                raise
            self._pushing = False
        return Windows(windows)

    def report(self, title: str = "") -> str:
        """Frequency and damping over the windows so far, as one HTML document."""
        with self._lock:
            return self._tracker.report(_arrays.text(title), self._options)

    def __reduce__(self) -> Any:
        raise TypeError("a Tracker cannot be pickled or copied, but its windows can")
