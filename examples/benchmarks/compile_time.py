"""What a user waits for the compiler, for one source file at -O2."""

from __future__ import annotations

import os
import subprocess
import tempfile
from pathlib import Path

from harness import Settings, print_table

SEPARATE = "#define GPKMD_SEPARATE_COMPILATION\n"


def using(header: str, expression: str) -> str:
    return f"#include <{header}>\nauto use(const Eigen::MatrixXd& y) {{ return {expression}; }}\n"


DECOMPOSE = using("gpkmd/kmd/decompose.hpp", "gpkmd::decompose(y)")
ESTIMATE = using("gpkmd/gpkmd.hpp", "gpkmd::estimate_modes(y, 0.1)")
MODULES = "".join(
    f"#include <gpkmd/{name}/compiled.hpp>\n" for name in ("core", "gp", "kmd", "modal")
)
SOURCES = {
    "Eigen alone: one matrix product": using("Eigen/Core", "(y * y).eval()"),
    "`decompose`, separate compilation": SEPARATE + DECOMPOSE,
    "`estimate_modes`, separate compilation": SEPARATE + ESTIMATE,
    "`decompose`, header-only": DECOMPOSE,
    "`estimate_modes`, header-only": ESTIMATE,
    "The separately compiled definitions, once": SEPARATE + MODULES,
}


def cpu_seconds(command: list[str], source: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "use.cpp").write_text(source)
        before = os.times()
        subprocess.run([*command, "-c", "use.cpp"], cwd=folder, check=True)
        after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def compiler_command(settings: Settings) -> list[str]:
    compiler, *folders = (settings.build / "benchmark-compiler.txt").read_text().splitlines()
    return [compiler, "-std=c++17", "-O2", "-DNDEBUG", *(f"-I{path}" for path in folders if path)]


def report(settings: Settings) -> None:
    command = compiler_command(settings)
    print(subprocess.check_output([command[0], "--version"], text=True).splitlines()[0] + "\n")
    sources = list(SOURCES.items())[: 2 if settings.quick else None]
    print_table(
        ["Source file", "Seconds"],
        ([title, f"{cpu_seconds(command, source):.1f}"] for title, source in sources),
    )
