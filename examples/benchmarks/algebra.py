"""The hand-written algebra beside Eigen's: time to run, and time to compile."""

from __future__ import annotations

import subprocess
import tempfile
from pathlib import Path

from compile_time import compiler_command, cpu_seconds, using
from harness import ROOT, Settings, print_table

SOURCE = ROOT / "tests/core/algebra/beside_eigen.cpp"
ALGEBRA = "gpkmd/core/detail/algebra"
# Our header and call, then Eigen's.
CALLS = {
    "Product": (f"{ALGEBRA}/products.hpp", "product(y, y)", "Eigen/Core", "(y * y).eval()"),
    "Cholesky": (
        f"{ALGEBRA}/cholesky.hpp",
        "cholesky_in_place(const_cast<Eigen::MatrixXd&>(y))",
        "Eigen/Cholesky",
        "y.llt()",
    ),
    "Symmetric eigenpairs": (
        f"{ALGEBRA}/symmetric_eigen.hpp",
        "symmetric_eigen(y)",
        "Eigen/Eigenvalues",
        "Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(y)",
    ),
    "General eigenvalues": (
        f"{ALGEBRA}/eigenvalues.hpp",
        "eigenvalues(y)",
        "Eigen/Eigenvalues",
        "Eigen::EigenSolver<Eigen::MatrixXd>(y, false)",
    ),
}


def run_times(command: list[str]) -> list[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        program = str(Path(folder) / "beside_eigen")
        subprocess.run([*command, str(SOURCE), "-o", program], check=True)
        lines = subprocess.check_output([program], text=True).splitlines()
    return [line.split("\t") for line in lines]


def report(settings: Settings) -> None:
    command = compiler_command(settings)
    builds = [run_times(command), run_times([*command, "-march=native"])]
    print_table(
        ["Piece", "Size", "µs at `-O2`", "Eigen over ours", "With `-march=native`"],
        (
            [*plain[:2], f"{1e6 * float(plain[2]):.1f}"]
            + [f"{float(eigen) / float(ours):.1f}" for *_, ours, eigen in (plain, native)]
            for plain, native in zip(*builds)
        ),
    )
    print_table(
        ["Piece", "Seconds to compile ours", "Eigen's"],
        (
            [
                piece,
                f"{cpu_seconds(command, using(ours, f'gpkmd::detail::{our_call}')):.1f}",
                f"{cpu_seconds(command, using(theirs, their_call)):.1f}",
            ]
            for piece, (ours, our_call, theirs, their_call) in CALLS.items()
            if not settings.quick
        ),
    )
