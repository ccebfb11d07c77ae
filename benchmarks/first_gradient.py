"""The wait from the start of Python to a first diagram, gradient or step of an optimiser, in imports of JAX.

Each job runs in a process of its own, with no cache of compiled programs.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np

import rotorjax as rj

EXAMPLES, RPM = Path(__file__).parent.parent / "examples", np.pi / 30
# A job calls this when the user has what they wait for.
Arrived = Callable[[], None]


def diagram(arrived: Arrived) -> None:
    rj.campbell(rj.example("two_disk"), np.linspace(0, 6000, 61) * RPM)
    arrived()


def gradient_of_plain_rotor(arrived: Arrived) -> None:
    jax.grad(lambda model: rj.campbell(model, [0.0, 200.0, 400.0], 4).frequency[2, 0])(rj.example("two_disk"))
    arrived()


def gradient_of_compressor(arrived: Arrived) -> None:
    jax.grad(rj.metrics.LogDecrement(speed=10500 * RPM))(rj.load(EXAMPLES / "compressor.toml"))
    arrived()


def step_under_three_limits(arrived: Arrived) -> None:
    """Seeks the lightest shaft under limits on margin, stress and decrement. The wait ends after its first step."""
    model, speeds = rj.load(EXAMPLES / "stepped_shaft.toml"), {"min_speed": 6000 * RPM, "max_speed": 9000 * RPM}
    model = rj.Model(part.changed(cxx=2e4) if isinstance(part, rj.Bearing) else part for part in model.parts)
    unbalance = rj.Unbalance(node=model.nodes[len(model.nodes) // 2], magnitude=1e-3)
    stress, decrement = rj.metrics.PeakStress(load=unbalance, **speeds), rj.metrics.LogDecrement(speed=9000 * RPM)
    limits = [
        rj.Limit(rj.metrics.Margin(**speeds), at_least=0.1),
        rj.Limit(stress, at_most=3e7),
        rj.Limit(decrement, at_least=0.005),
    ]

    def progress(iteration: int, *_: float) -> None:
        if iteration == 1:
            arrived()

    diameters = rj.Variable("shaft.*.outer_diameter", 0.025, 0.09, each=True)
    rj.optimize(model, diameters, minimize=rj.metrics.Mass(), limits=limits, progress=progress)


JOBS = {
    job.__name__: job for job in (diagram, gradient_of_plain_rotor, gradient_of_compressor, step_under_three_limits)
}


def measure(name: str) -> None:
    """Runs one job, and prints when it arrived and ended, and the seconds of each compilation."""
    arrivals: list[float] = []
    compilations: list[tuple[float, float]] = []

    def listen(event: str, seconds: float, **_: object) -> None:
        if event.endswith("backend_compile_duration"):
            compilations.append((time.time(), seconds))

    jax.monitoring.register_event_duration_secs_listener(listen)
    JOBS[name](lambda: arrivals.append(time.time()))
    print(json.dumps([arrivals[0], time.time(), compilations]))


def main() -> None:
    from harness import import_of_jax, print_machine

    print_machine()
    environment = {key: value for key, value in os.environ.items() if key != "JAX_COMPILATION_CACHE_DIR"}
    for name in JOBS:
        floor, start = import_of_jax(), time.time()
        output = subprocess.check_output([sys.executable, __file__, name], env=environment)
        arrival, end, compilations = json.loads(output)
        before = sum(seconds for moment, seconds in compilations if moment <= arrival)
        after = sum(seconds for moment, seconds in compilations if moment > arrival)
        print(
            f"{name.replace('_', ' ')}: {arrival - start:.1f} s, {(arrival - start) / floor:.1f} imports, of which XLA "
            f"took {before:.1f} s; it ended after {end - start:.1f} s, with {after:.1f} s more in XLA",
            flush=True,
        )


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
