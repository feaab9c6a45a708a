"""Records in which noise drives the modes. How often does a window raise the 3% alarm: on ambient
data, where it should not, and with a lightly damped ringdown on top, where it should? And do the
intervals hold when the driven modes themselves ring down?"""

from __future__ import annotations

import multiprocessing
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from harness import Settings, print_table
from suite import CASES, Case

# 30 s at 30 Hz.
GRID = replace(CASES["pmu"], samples=900, noise=0.05)
DRIVEN_CASES = {
    "8 channels": GRID,
    "1 channel": replace(GRID, channels=1),
    "100 channels": replace(GRID, channels=100),
    "8 channels, noise 1": replace(GRID, noise=1),
    "8 channels, 10 s": replace(GRID, samples=300),
    "4 channels, one mode at 1.2 Hz and 6%": Case(4, 900, 30, (1.2,), (0.06,), (1,), 0.05),
}


def ambient_window(case: Case, rng: np.random.Generator, size: float, kick: float) -> np.ndarray:
    """The modes in their steady state, at `size` times their amplitudes, kicked at the start."""
    settling = 10 * case.samples
    scales = size * np.sqrt(-np.expm1(2 * case.exponents.real / case.rate))
    drive = scales[:, None] * rng.standard_normal((len(scales), settling + case.samples))
    drive[:, settling] += kick
    return case.driven(drive, rng)[:, settling:]


def alarm_rate(runs: list[dict[str, Any]]) -> str:
    return f"{np.mean([run['score'] for run in runs]):.1%}"


def with_light_mode(settings: Settings, case: Case, size: float) -> str:
    """The alarm rate, with a ringdown of this size at 0.9 Hz and 1% added."""
    free = Case(case.channels, case.samples, case.rate, (0.9,), (0.01,), (size,), 0, seed=2)
    rng = np.random.default_rng(0)
    draws = [ambient_window(case, rng, 1, 0) + free.draw(rng) for _ in range(settings.draws)]
    return alarm_rate(settings.drive("modes", draws, 1 / case.rate))


def ringing_down(settings: Settings, case: Case, size: float) -> str:
    """The alarm rate, and the share of the true decay rates that lie in the interval of the
    strongest row within 10% of their frequency, where there is one."""
    rng = np.random.default_rng(0)
    draws = [ambient_window(case, rng, size, 1) for _ in range(settings.draws)]
    runs = settings.drive("modes", draws, 1 / case.rate)
    covered = []
    for run in runs:
        rows = np.reshape(run["modes"], (-1, 2, 3))
        for frequency, decay in zip(case.frequencies, -case.exponents.real):
            near = rows[np.abs(rows[:, 1, 0] / frequency - 1) < 0.1]
            covered += [row[0, 1] <= decay <= row[0, 2] for row in near[:1]]
    return f"{alarm_rate(runs)}, {np.mean(covered):.0%}"


def tabulate(
    settings: Settings, cell: Callable[[Settings, Case, float], str], columns: dict[str, float]
) -> None:
    tasks = [(settings, case, size) for case in DRIVEN_CASES.values() for size in columns.values()]
    with multiprocessing.get_context("spawn").Pool() as pool:
        cells = iter(pool.starmap(cell, tasks, chunksize=1))
    print_table(
        ["Case", *columns], ([name, *(next(cells) for _ in columns)] for name in DRIVEN_CASES)
    )


def report(settings: Settings) -> None:
    print(f"The share of {settings.draws} windows that raise the alarm.\n")
    tabulate(settings, with_light_mode, {"Ambient alone": 0, "With 1% damping": 1})
    print("The driven modes ring down: false alarms, and coverage of the decay rates.\n")
    tabulate(settings, ringing_down, {"Ambient 1% of the kick": 0.01, "3%": 0.03, "20%": 0.2})
