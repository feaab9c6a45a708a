"""decompose with the paper's options against the NumPy baseline, on the same records."""

from __future__ import annotations

import multiprocessing
from collections.abc import Iterator

import gpkmd_numpy
import numpy as np
from harness import ROOT, Settings, least_time, peak_megabytes, print_table
from suite import Case


def ringdown(channels: int, samples: int) -> Case:
    return Case(
        channels,
        samples,
        30,
        (0.25, 0.4, 0.67, 1.1),
        (0.03, 0.03, 0.02, 0.01),
        (1, 1, 0.7, 0.7),
        0.1,
    )


def records(size: int, count: int) -> list[np.ndarray]:
    """Draws of the New England grid's speeds for n = 46, and of a four-mode ringdown otherwise."""
    rng = np.random.default_rng(size)
    if size == 46:
        path = ROOT / "tests/data/ne39/speeds_clean.csv"
        clean = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:].T
        return [clean + 0.1 * rng.standard_normal(clean.shape) for _ in range(count)]
    return [ringdown(8, size + 30).draw(rng, offset=0) for _ in range(count)]


def baseline(y: np.ndarray, delay: int, repeats: int) -> tuple[float, float, float]:
    """Seconds, LOO score and added peak memory. The last needs a process of its own."""
    before = peak_megabytes()
    seconds, result = least_time(lambda: gpkmd_numpy.decompose(y, delay), repeats)
    return seconds, result[2], peak_megabytes() - before


def rows(settings: Settings) -> Iterator[list[object]]:
    for size, delay, count, repeats in ((46, 15, 21, 3), (300, 30, 7, 2), (1000, 30, 3, 1)):
        if settings.quick:
            count = repeats = 1
        draws = records(size, count)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            theirs, ours = [], []
            # In turns, so that a change in the machine's load falls on both.
            for y in draws:
                theirs.append(pool.apply(baseline, (y, delay, repeats)))
                run = settings.drive("paper", [y], 1, delay, repeats)[0]
                ours.append((run["seconds"], run["score"], run["megabytes"]))
        (their_time, their_score, their_memory), (time, score, memory) = np.transpose(
            [theirs, ours], (0, 2, 1)
        )
        ratios, gains = their_time / time, score - their_score
        yield [
            size,
            f"{len(draws[0])} x {draws[0].shape[1]}, {delay}",
            count,
            f"{1e3 * np.median(their_time):.0f}",
            f"{1e3 * np.median(time):.1f}",
            f"{np.median(ratios):.1f} ({ratios.min():.1f})",
            f"{np.median(their_score):.2f}",
            f"{np.median(gains):+.3f} ({gains.min():+.3f})",
            f"{their_memory[0]:.1f}",
            f"{memory[0]:.1f}",
        ]


def thread_rows(settings: Settings) -> Iterator[list[object]]:
    for size in (300, 1000):
        draws = records(size, 1)
        runs = [
            [settings.drive("paper", draws, 1, 30, 2, threads)[0] for threads in (1, 2)]
            for _ in range(1 if settings.quick else 5)
        ]
        if any(one["modes"] != two["modes"] for one, two in runs):
            raise RuntimeError("the result depends on the number of threads")
        one, two = np.min([[run["wall_seconds"] for run in pair] for pair in runs], axis=0)
        yield [size, f"{1e3 * one:.1f}", f"{1e3 * two:.1f}", f"{one / two:.2f}"]


def wide_rows(settings: Settings) -> Iterator[list[object]]:
    for channels in (5, 50) if settings.quick else (5, 50, 500, 5000):
        y = ringdown(channels, 1000).draw(np.random.default_rng(0))
        run, with_margins = (
            settings.drive(method, [y], 1)[0] for method in ("decompose", "margins")
        )
        yield [
            channels,
            f"{run['seconds']:.2f}",
            f"{run['megabytes']:.0f}",
            f"{with_margins['seconds']:.2f}",
        ]


def report(settings: Settings) -> None:
    header = ["n", "Record, delay", "Draws", "NumPy ms", "gpkmd ms", "Ratio (worst)"]
    header += ["NumPy LOO", "gpkmd less NumPy (worst)", "NumPy MB", "gpkmd MB"]
    print_table(header, rows(settings))
    print_table(["n", "Wall ms, one thread", "Two", "Speed-up"], thread_rows(settings))
    print_table(
        ["Channels, by 1000 samples", "Seconds", "MB", "Seconds with ten margins"],
        wide_rows(settings),
    )
