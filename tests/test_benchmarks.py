"""The benchmarks are too slow for the tests, but must at least start."""

import re
import subprocess
import sys
from importlib.util import find_spec

from helpers.rotors import ROOT


def test_every_benchmark_of_the_makefile_can_be_imported():
    names = set(re.findall(r"benchmarks/(\w+)\.py", (ROOT / "Makefile").read_text()))
    names -= set() if find_spec("skfem") else {"solids"}
    found = subprocess.run(
        [sys.executable, "-c", f"import {', '.join(sorted(names))}"],
        cwd=ROOT / "benchmarks",
        capture_output=True,
        text=True,
    )
    assert found.returncode == 0, found.stderr
