"""Reruns the benchmarks and prints their tables as Markdown. Start it through ./run."""

import argparse
import importlib
import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

# The name on the command line, and the module whose `report` runs it.
BENCHMARKS = {
    "decompose": "decompose_speed",
    "margins": "margins",
    "modes": "modes_speed",
    "accuracy": "accuracy",
    "ambient": "ambient",
    "driven": "driven_windows",
    "scaling": "scaling",
    "tracking": "tracking",
    "python": "python_calls",
    "reading": None,
    "algebra": "algebra",
    "compile": "compile_time",
}


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()


def main() -> None:
    parser = argparse.ArgumentParser(prog="examples/benchmarks/run", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(BENCHMARKS)}; by default all")
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument(
        "--draws", type=int, default=200, help="of each case, for accuracy, ambient and driven"
    )
    parser.add_argument("--quick", action="store_true", help="short runs, to see that they work")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in BENCHMARKS:
            parser.error(f"there is no benchmark {name}; choose from {', '.join(BENCHMARKS)}")
    if arguments.draws < 1:
        parser.error("--draws must be positive")

    # One thread each. The BLAS reads these when NumPy is first imported, which is below.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    from harness import Settings

    draws = min(arguments.draws, 3) if arguments.quick else arguments.draws
    settings = Settings(arguments.build.resolve(), draws, arguments.quick)
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "pydmd", "pandas", "pyOMA-2")
    )
    print(f"{processor()}, {os.cpu_count()} cores; {packages}\n")
    for name in arguments.names or BENCHMARKS:
        print(f"## {name}\n", flush=True)
        if module := BENCHMARKS[name]:
            importlib.import_module(module).report(settings)
        else:
            script = Path(__file__).with_name(f"{name}.py")
            program = settings.program(f"gpkmd-benchmark-{name}")
            subprocess.run([sys.executable, "-B", script, program], check=True)
            print()


if __name__ == "__main__":
    main()
