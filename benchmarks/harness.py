"""Timing, and what the benchmarks need to run beside a peer."""

import argparse
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import jax
import numpy as np

from rotorjax.analyses.modes.sweep import MAX_DAMPING

PEER = Path(__file__).with_name("ross_peer.py")
# For so many seconds a job is repeated before it counts as warm.
WARM_UP = 25.0


def ross_python(description: str | None) -> str:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("ross_python", help="a Python that has ross-rotordynamics 3.2")
    return str(parser.parse_args().ross_python)


def print_machine() -> None:
    info = Path("/proc/cpuinfo")
    names = (
        [line.partition(":")[2] for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    processor = names[0].strip() if names else platform.processor()
    print(f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}, JAX {jax.__version__}\n")


def seconds(job: Callable[[], Any]) -> float:
    start = time.perf_counter()
    jax.block_until_ready(job())
    return time.perf_counter() - start


def warm_up(job: Callable[[], Any]) -> None:
    """Repeats a job until it runs compiled, as plain calls do once they have lost in NumPy what a compilation takes."""
    end = time.perf_counter() + WARM_UP
    while time.perf_counter() < end:
        seconds(job)


def in_turn(jobs: Mapping[str, tuple[Callable[[], Any], int]], rounds: int = 3) -> dict[str, float]:
    """The median time of each (job, repeats a round). Taking turns spreads a shared machine's noise."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, (job, repeats) in jobs.items():
            times[name] += [seconds(job) for _ in range(repeats)]
    return {name: statistics.median(each) for name, each in times.items()}


def whole_process(command: Sequence[Any], **environment: str) -> tuple[float, float]:
    """Seconds and peak megabytes. A small parent starts it, since a child inherits its parent's peak."""
    watcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=-3, stderr=-3);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
    )
    output = subprocess.check_output([sys.executable, "-c", watcher, *map(str, command)], env=os.environ | environment)
    elapsed, megabytes = map(float, output.split())
    return elapsed, megabytes


def import_of_jax() -> float:
    """The seconds that a process takes to import JAX, which no program on JAX can undercut."""
    return statistics.median(whole_process([sys.executable, "-c", "import jax.numpy"])[0] for _ in range(3))


@contextmanager
def ross(python: str) -> Iterator[tuple[Callable[..., Any], Path]]:
    """A function that has a warm ROSS process do a job of ross_peer.py, and its compressor as a file."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with tempfile.TemporaryDirectory() as folder, subprocess.Popen([python, PEER], text=True, **pipes) as peer:

        def ask(job: str, *arguments: Any) -> Any:
            print(json.dumps([job, *arguments]), file=peer.stdin, flush=True)
            for line in peer.stdout or ():
                if line.startswith("answer "):
                    return json.loads(line.removeprefix("answer "))
            raise RuntimeError(f"ROSS stopped during {job}; run {PEER} with {python} to see why")

        compressor = Path(folder) / "compressor.toml"
        ask("save", str(compressor))
        yield ask, compressor


def oscillating(roots: np.ndarray) -> np.ndarray:
    """A peer's roots that rotorjax would list as modes, with its default `max_damping`."""
    return roots[(roots.imag > 1) & (-roots.real < MAX_DAMPING * abs(roots))]


def row(name: str, ours: float, peer: float | None = None, note: str = "") -> None:
    ratio = f"{peer:8.3f} s {peer / ours:7.1f}x" if peer else " " * 19
    print(f"{name:44}{ours:8.3f} s {ratio}  {note}", flush=True)
