"""Six estimators on the same draws of the accuracy suite, and estimate_modes on harder cases."""

from __future__ import annotations

import multiprocessing

import numpy as np
from harness import Settings, print_table
from peers import fill_gaps, matrix_pencil, optimized_dmd
from suite import CASES, HARDER_CASES, Case, score

# The title, and the method of driver.cpp. Only these choose their order and give intervals.
ESTIMATORS = {"estimate_modes": "modes", "With Ritz proposals": "modes-with-ritz"}
# These are credited with as many of their leading oscillations as the case has.
RITZ = {"Arnoldi": "arnoldi", "decompose": "decompose"}
PEERS = {"Matrix pencil": matrix_pencil, "BOPDMD": optimized_dmd}
METHODS = [*RITZ, *ESTIMATORS, *PEERS]


def as_rows(eigenvalues: np.ndarray, count: int) -> np.ndarray:
    """The `count` fastest eigenvalues of positive frequency, in the form that `score` takes. A
    complex fit gives the offset a tiny frequency, which this leaves out."""
    kept = eigenvalues[np.argsort(-eigenvalues.imag)][:count]
    kept = kept[kept.imag > 0]
    return np.repeat(np.c_[-kept.real, kept.imag / (2 * np.pi)], 3, axis=1)


def estimates(
    settings: Settings, method: str, case: Case, draws: list[np.ndarray]
) -> list[np.ndarray]:
    count = len(case.frequencies)
    if method in ESTIMATORS:
        return [run["modes"] for run in settings.drive(ESTIMATORS[method], draws, 1 / case.rate)]
    filled = [fill_gaps(y) for y in draws]
    if method in RITZ:
        return [
            run["modes"][: 6 * count] for run in settings.drive(RITZ[method], filled, 1 / case.rate)
        ]
    return [as_rows(PEERS[method](case, y), count) for y in filled]


def cell(settings: Settings, case: Case, method: str) -> str:
    if not case.frequencies and method not in ESTIMATORS:
        return "-"
    rng = np.random.default_rng(0)
    draws = [case.draw(rng) for _ in range(settings.draws)]
    exact, error, coverage = score(case, estimates(settings, method, case, draws))
    if np.isnan(error):
        return f"{exact:.1%}"
    return f"{exact:.1%}, {error:.2f}" + (f", {coverage:.1%}" if method in ESTIMATORS else "")


def compare(settings: Settings, cases: dict[str, Case], methods: list[str]) -> None:
    tasks = [(settings, case, method) for case in cases.values() for method in methods]
    with multiprocessing.get_context("spawn").Pool() as pool:
        cells = iter(pool.starmap(cell, tasks, chunksize=1))
    print_table(["Case", *methods], ([name, *(next(cells) for _ in methods)] for name in cases))


def report(settings: Settings) -> None:
    print(f"{settings.draws} draws: exactly the true modes, error over the bound, coverage.\n")
    compare(settings, CASES, METHODS)
    compare(settings, HARDER_CASES, [*ESTIMATORS])
