"""The tests take gpkmd from the import path, and the program from GPKMD_PROGRAM."""

import json
import os
import subprocess

import pytest


@pytest.fixture
def program(tmp_path):
    """Runs the gpkmd program in the test's folder. With --json it returns the parsed lines."""
    path = os.path.abspath(os.environ.get("GPKMD_PROGRAM", "build/release/bin/gpkmd"))

    def call(*arguments):
        words = [path, *map(str, arguments)]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        if "--json" not in arguments:
            return done.stdout
        if arguments[0] == "track":
            return [json.loads(line) for line in done.stdout.splitlines()]
        return json.loads(done.stdout)

    return call
