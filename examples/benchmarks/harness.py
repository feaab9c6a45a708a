"""What the benchmarks share: their settings, the C++ driver, clocks and Markdown tables."""

from __future__ import annotations

import json
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Settings:
    build: Path
    draws: int
    quick: bool

    def program(self, name: str) -> str:
        return str(self.build / "bin" / name)

    def drive(
        self,
        method: str,
        records: Sequence[np.ndarray],
        dt: float,
        delay: int = 0,
        repeats: int = 1,
        threads: int = 1,
    ) -> list[dict[str, Any]]:
        """Runs a method of driver.cpp on records of one shape, channels x samples."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "records"
            np.stack([record.T for record in records]).tofile(path)
            arguments = (method, path, *records[0].shape, dt, delay, repeats, threads)
            lines = subprocess.check_output(
                [self.program("gpkmd-benchmark-driver"), *map(str, arguments)]
            )
        return [json.loads(line) for line in lines.splitlines()]


def least_time(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The least CPU time of several runs, and the last run's result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def peak_megabytes() -> float:
    """The most memory that this process has held, or 0 on a system without Linux's /proc."""
    status = Path("/proc/self/status")
    words = status.read_text().split() if status.exists() else []
    return float(words[words.index("VmHWM:") + 1]) * 1024 / 1e6 if words else 0


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints each row as soon as it has been measured."""
    print("| " + " | ".join(header) + " |")
    print("|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
