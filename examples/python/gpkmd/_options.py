"""The keyword arguments, for type checkers and editors. _core reads and checks them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal, Optional, TypedDict, Union

from numpy.typing import ArrayLike

Progress = Callable[[str, float], Optional[bool]]
Bounds = Union[float, tuple[Optional[float], Optional[float]], None]


class ModalOptions(TypedDict, total=False):
    order: int | None
    delay: int | None
    min_frequency_hz: float
    max_frequency_hz: float
    trend: Literal["auto", "automatic", "none", "constant", "linear", "quadratic"]
    confidence: float
    false_alarm_rate: float
    remove_spikes: bool
    skip_lead_in: bool
    ritz_proposals: bool
    excitation: Literal["auto", "automatic", "free", "random"]
    progress: Progress | None
    threads: int


class TrackOptions(ModalOptions, total=False):
    window: float
    step: float | None
    alarm_threshold: float


class GpOptions(TypedDict, total=False):
    kernel: Literal["gaussian", "matern32", "matern52", "linear"]
    length_scale: Bounds
    signal_variance: Bounds
    noise_variances: Bounds | list[Bounds] | ArrayLike
    task_covariance: ArrayLike | None
    max_iterations: int
    max_training_size: int


class KmdOptions(GpOptions, total=False):
    delay: int | None
    remove_offsets: bool
    paper_task_covariance: bool
    progress: Progress | None
    threads: int


class MarginOptions(TypedDict, total=False):
    count: int
    confidence: float
    progress: Progress | None


class Limits(TypedDict, total=False):
    file_bytes: int
    line_bytes: int
    columns: int
    values: int


class ReadOptions(TypedDict, total=False):
    sample_period: float | None
    require_sample_period: bool
    time_column: str | int
    time_unit: Literal["s", "ms", "us", "ns", "min", "h", "d"]
    exact_stamps: bool
    from_: float | None
    to: float | None
    channels: str | int | Sequence[str | int]
    encoding: Literal["detect", "utf8", "utf16le", "utf16be", "windows1252"]
    delimiter: str | None
    decimal_mark: Literal["detect", "point", "comma"]
    date_order: Literal["detect", "day_month_year", "month_day_year", "year_month_day"]
    skip_lines: int
    header_rows: int | None
    skip_bad_rows: bool
    time_axis: Literal["longer", "rows", "columns"]
    side: Literal["stored", "primary", "secondary"]
    unwrap_angles: bool
    zero_dropouts: bool
    drop_counters: bool
    drop_constant: bool
    drop_duplicates: bool
    limits: Limits
