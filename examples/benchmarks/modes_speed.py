"""estimate_modes, told nothing, against peers that are told the rank; and the program on long and
measured files, beside an older build if GPKMD_BASELINE names its program."""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
from harness import ROOT, Settings, least_time, print_table
from peers import fill_gaps, matrix_pencil, optimized_dmd
from suite import CASES

# A run that takes more CPU seconds or gigabytes than this is stopped.
PATIENCE, ROOM = 60, 8
MEASURED = {
    "Ship, roll decay": ["modes", "ship-roll/model_test_21337.csv"],
    "ISO New England, whole": ["modes", "isone-2017/full_5_lines.csv"],
    "Tracking 132 channels": [
        "track",
        "isone-2017/decay_all_channels.csv",
        "--window=10",
        "--step=1",
    ],
}


def peer_rows(settings: Settings) -> Iterator[list[object]]:
    for name, case in CASES.items():
        if not case.frequencies:
            continue
        rng = np.random.default_rng(0)
        peers: list[Callable[..., np.ndarray]] = [
            partial(matrix_pencil, width=case.samples // 3),
            optimized_dmd,
        ]
        times = []
        for _ in range(3 if settings.quick else 21):
            y = case.draw(rng)
            filled = fill_gaps(y)
            ours = settings.drive("modes", [y], 1 / case.rate, repeats=3)[0]["seconds"]
            times.append([ours, *(least_time(partial(peer, case, filled), 3)[0] for peer in peers)])
        ours, pencil, dmd = 1e3 * np.median(times, axis=0)
        cells = [f"{ours:.2f}", f"{pencil:.2f}", f"{pencil / ours:.2f}", f"{dmd:.0f}"]
        yield [name, f"{case.channels} x {case.samples}", *cells, f"{dmd / ours:.0f}"]


def ringing(samples: int, rate: float, waves: np.ndarray, noise: float) -> np.ndarray:
    """Each row of `waves` is an amplitude, a frequency in Hz and a decay rate in 1/s."""
    t = np.arange(samples) / rate
    y = noise * np.random.default_rng(0).standard_normal(samples)
    for amplitude, hz, decay in waves:
        y += amplitude * np.exp(-decay * t) * np.cos(2 * np.pi * hz * t + hz)
    return y.astype(np.float32)


def simulated_files(folder: Path, quick: bool) -> Iterator[tuple[str, list[str]]]:
    hz = 200 * 1.135 ** np.arange(30)
    bell = np.c_[np.exp(np.random.default_rng(0).uniform(-3, 0, 30)), hz, 0.15 + hz / 1500]
    for name, samples, rate, waves, noise in [
        ("5 million samples, oversampled", 5_000_000, 1e4, [(1, 50, 0.01), (0.5, 120, 0.02)], 0.05),
        ("1 million samples, two modes", 1_000_000, 44100, [(1, 440, 0.3), (0.5, 7e3, 0.5)], 0.001),
        ("1 million samples, bell", 1_000_000, 44100, bell, 0.001),
    ]:
        path = folder / "record.npy"
        np.save(path, ringing(samples // 100 if quick else samples, rate, np.array(waves), noise))
        yield name, ["modes", str(path), f"--rate={rate}"]


def measured_files() -> Iterator[tuple[str, list[str]]]:
    data = Path(os.environ.get("GPKMD_TEST_DATA", ROOT.parent / "shared" / "data"))
    for name, (command, file, *flags) in MEASURED.items():
        if (data / file).exists():
            yield name, [command, str(data / file), *flags]


def cost(program: str, words: list[str]) -> tuple[float, float]:
    """CPU seconds and peak megabytes of one run; infinite seconds if it was stopped. Linux
    counts the memory as at least what this process had when it started the run."""
    script = f'ulimit -t {PATIENCE}; ulimit -v {ROOM << 20}; exec "$@" --json --threads=1'
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(
        ["sh", "-c", script, "sh", program, *words], stdout=quiet, stderr=quiet
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds = usage.ru_utime + usage.ru_stime
    process.returncode = os.waitstatus_to_exitcode(status)
    return np.inf if process.returncode else seconds, usage.ru_maxrss * 1024 / 1e6


def file_rows(settings: Settings, baseline: str | None) -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        for name, words in chain(measured_files(), simulated_files(Path(folder), settings.quick)):
            seconds, megabytes = cost(settings.program("gpkmd"), words)
            row: list[object] = [name, f"{seconds:.2f}", f"{megabytes:.0f}"]
            if baseline:
                old_seconds, old_megabytes = cost(baseline, words)
                row += [
                    f"{old_seconds:.1f}",
                    f"{old_megabytes:.0f}",
                    f"{old_seconds / seconds:.1f}",
                ]
            yield row


def report(settings: Settings) -> None:
    header = ["Case", "Record", "estimate_modes ms", "Pencil ms", "Ratio", "BOPDMD ms", "Ratio"]
    print_table(header, peer_rows(settings))
    baseline = os.environ.get("GPKMD_BASELINE")
    header = ["File", "Seconds", "MB"]
    if baseline:
        header += ["Baseline seconds", "Baseline MB", "Ratio of times"]
    print_table(header, file_rows(settings, baseline))
