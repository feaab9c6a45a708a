"""`gpkmd track` on 100 channels at 30 Hz: its rate on one and two threads, reading included."""

from __future__ import annotations

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import Settings, print_table
from suite import ambient

CHANNELS, RATE = 100, 30


def wall_time(settings: Settings, path: Path, threads: int, *more: str) -> tuple[float, bytes]:
    flags = ["--window", "10", "--step", "1", "--json", "--threads", str(threads), *more]
    start = time.perf_counter()
    output = subprocess.check_output([settings.program("gpkmd"), "track", str(path), *flags])
    return time.perf_counter() - start, output


def measure(settings: Settings, noise: float) -> tuple[int, float, float, float]:
    """The number of windows, and the seconds on one thread, on two, and on one with no drive."""
    duration, repeats = (20, 1) if settings.quick else (70, 3)
    y = ambient(CHANNELS, RATE, duration, noise)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "grid.csv"
        header = ",".join(["time", *(f"bus{i + 1}" for i in range(CHANNELS))])
        np.savetxt(
            path, np.c_[np.arange(y.shape[1]) / RATE, y.T], "%.6f", ",", header=header, comments=""
        )
        runs = [wall_time(settings, path, threads) for _ in range(repeats) for threads in (1, 2)]
        free = min(wall_time(settings, path, 1, "--excitation=free")[0] for _ in range(repeats))
    if len({output for _, output in runs}) > 1:
        raise SystemExit("the output of gpkmd track changed from run to run")
    one, two = (min(seconds for seconds, _ in runs[first::2]) for first in (0, 1))
    return len(runs[0][1].splitlines()), one, two, free


def row(settings: Settings, noise: float) -> list[object]:
    # Each window adds one second of the record.
    windows, one, two, free = measure(settings, noise)
    core_hours = 365 * 24 * (1000 / CHANNELS) * 2 * two / windows
    return [
        noise,
        f"{1e3 * one / windows:.0f}",
        f"{windows / one:.1f}",
        f"{one / two:.2f}",
        f"{1e3 * free / windows:.0f}",
        f"{core_hours:.0f}",
    ]


def report(settings: Settings) -> None:
    header = ["Noise", "ms for a window", "Times real time", "Speed-up on two threads"]
    header += ["ms with `--excitation free`", "A year of 1000 channels: core-hours (estimate)"]
    print_table(header, (row(settings, noise) for noise in (0.2, 0.05, 0.01)))
