"""What a call from Python adds to a fit, and how calls on two threads scale."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from harness import Settings, print_table
from suite import CASES


def measure(name: str, rounds: int) -> list[str]:
    import gpkmd

    case = CASES[name]
    y, dt = case.draw(np.random.default_rng(0)), 1 / case.rate
    columns = np.asfortranarray(y)

    def fit(_: object = None) -> object:
        return gpkmd.estimate_modes(y, dt)

    calls: list[Callable[[], object]] = [
        lambda: gpkmd._core.RealFit.estimate([columns], dt, [], {}),
        fit,
        lambda: gpkmd.estimate_modes(y, dt).modes,
    ]
    # The calls take turns, so that a busy moment falls on all alike.
    times = np.zeros((50 * rounds, len(calls)))
    for row in times:
        for column, call in enumerate(calls):
            start = time.thread_time()
            call()
            row[column] = time.thread_time() - start
    bare = np.median(times[:, 0])
    added = np.median(times[:, 1:] - times[:, :1], axis=0)

    def wall_time(threads: int) -> float:
        with ThreadPoolExecutor(threads) as pool:
            start = time.perf_counter()
            list(pool.map(fit, range(200)))
            return time.perf_counter() - start

    one, two = np.min([[wall_time(1), wall_time(2)] for _ in range(rounds)], axis=0)
    costs = [f"{1e6 * each:.0f} ({each / bare:.0%})" for each in added]
    return [name, f"{1e3 * bare:.2f}", *costs, f"{one / two:.2f}"]


def report(settings: Settings) -> None:
    sys.path.insert(0, str(settings.build / "python"))
    print_table(
        ["Case", "Fit, ms", "The call adds, µs", "With `.modes`, µs", "Speed-up on two threads"],
        (measure(name, 1 if settings.quick else 10) for name in ("one-channel", "pmu")),
    )
