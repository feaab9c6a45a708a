"""The exceptions, and the library's messages in Python's terms."""

from __future__ import annotations

import inspect
import re
import warnings


class Error(Exception):
    """The base of every exception of the library. The message names the cause and the remedy."""


class DataError(Error, ValueError):
    """The data cannot be used: empty, too short, too large, not finite, mismatched or corrupt."""


class OptionError(Error, ValueError):
    """An option or argument is invalid whatever the data are."""


class NumericalError(Error, ValueError):
    """A numerical step failed on these data, so that there is no result."""


class Cancelled(Error):
    """A `progress` function returned False."""


class FitWarning(UserWarning):
    """There is a result, but it or its record needs a second look."""


def warn(text: str) -> None:
    """Gives a FitWarning, at the line that called the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, FitWarning, stacklevel=level)


# The library's messages name the program's flags. Each has its keyword here.
_KEYWORDS = {
    "--dt SECONDS or --rate HZ": "sample_period, in seconds",
    "--dt and --rate": "sample_period",
    "--dt or --rate": "sample_period",
    "the true rate with --rate": "the true period with sample_period",
    "--rate HZ": "sample_period",
    "--rate": "sample_period",
    "--dt": "sample_period",
    "--time none": "time_column='none'",
    "--time": "time_column",
    "--time-unit": "time_unit",
    "--time-axis rows": "time_axis='rows'",
    "--time-axis": "time_axis",
    "--exact-stamps": "exact_stamps=True",
    "--from": "from_",
    "--to": "to",
    "--channels": "channels",
    "--encoding": "encoding",
    "--delimiter comma": "delimiter=','",
    "--delimiter": "delimiter",
    "--decimal comma": "decimal_mark='comma'",
    "--decimal point": "decimal_mark='point'",
    "--decimal": "decimal_mark",
    "--date-order dmy": "date_order='day_month_year'",
    "--date-order": "date_order",
    "--skip-lines": "skip_lines",
    "--header-rows": "header_rows",
    "--skip-bad-rows": "skip_bad_rows=True",
    "--side": "side",
    "--no-unwrap": "unwrap_angles=False",
    "--keep-zeros": "zero_dropouts=False",
    "--keep-counters": "drop_counters=False",
    "--keep-constant": "drop_constant=False",
    "--keep-duplicates": "drop_duplicates=False",
    "--keep-lead-in": "skip_lead_in=False",
    "--max-file-bytes": "limits['file_bytes']",
    "--max-line-bytes": "limits['line_bytes']",
    "--max-columns": "limits['columns']",
    "--max-values": "limits['values']",
    "gp.max_training_size (--max-size)": "max_training_size",
    "--as records": "a list of records",
    "--all": "table(show_all=True)",
    "--json names them": "search.at_bound names them",
    "'gpkmd modes'": "estimate_modes",
}
_FLAG = re.compile(
    r"(?<![\w/.-])(?:--rate (?P<rate>\d[\d.]*(?:e[+-]?\d+)?)|--dt (?P<dt>\d)|"
    + "|".join(re.escape(flag) + r"(?![\w-])" for flag in sorted(_KEYWORDS, key=len, reverse=True))
    + ")"
)


def reworded(text: str) -> str:
    """`text` with keyword arguments in place of the program's flags."""

    def keyword(match: re.Match[str]) -> str:
        if match["rate"]:
            return f"sample_period=1/{match['rate']}"
        return f"sample_period={match['dt']}" if match["dt"] else _KEYWORDS[match[0]]

    return _FLAG.sub(keyword, text)


def from_library(kind: str, message: str) -> Error:
    """What _core raises for a C++ exception of that name."""
    kinds = {each.__name__: each for each in (DataError, OptionError, NumericalError, Cancelled)}
    return kinds[kind](reworded(message))
