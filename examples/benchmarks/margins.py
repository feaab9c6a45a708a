"""How often the margins of decompose, from one record, hold the mean over draws and the truth."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from harness import Settings, print_table
from suite import CASES, Case


def matches(case: Case, estimates: list[np.ndarray], exponent: complex) -> np.ndarray:
    """From each draw, the row nearest to a mode, if it is within half the Ritz values' spacing."""
    spacing = 2 * np.pi * case.rate / (case.samples - case.samples // 3)
    found = []
    for rows in estimates:
        distances = np.abs(-rows[:, 0, 0] + 2j * np.pi * rows[:, 1, 0] - exponent)
        if len(rows) and distances.min() < spacing / 2:
            found.append(rows[distances.argmin()])
    return np.reshape(found, (-1, 2, 3))


def holds(found: np.ndarray, centre: np.ndarray) -> np.ndarray:
    return (found[:, :, 1] <= centre) & (centre <= found[:, :, 2])


def rows(settings: Settings) -> Iterator[list[object]]:
    for name, case in CASES.items():
        if case.missing or not case.frequencies:
            continue
        rng = np.random.default_rng(0)
        runs = settings.drive(
            "margins", [case.draw(rng) for _ in range(settings.draws)], 1 / case.rate
        )
        estimates = [np.reshape(run["modes"], (-1, 2, 3)) for run in runs]
        mean: list[np.ndarray] = []
        truth: list[np.ndarray] = []
        for exponent in case.exponents:
            if len(found := matches(case, estimates, exponent)):
                mean.extend(holds(found, found[:, :, 0].mean(axis=0)))
                truth.extend(holds(found, np.array([-exponent.real, exponent.imag / (2 * np.pi)])))
        shares = [
            len(mean) / settings.draws / len(case.frequencies),
            *np.mean(mean, axis=0),
            *np.mean(truth, axis=0),
        ]
        yield [name, *(f"{share:.0%}" for share in shares)]


def report(settings: Settings) -> None:
    header = ["Case", "Modes found", "Mean: decay", "Frequency", "Truth: decay", "Frequency"]
    print_table(header, rows(settings))
