"""The same sweeps on a GPU and on this machine's CPU. With no GPU, it says so and exits with 1."""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import jax
import numpy as np

import rotorjax as rj
from harness import in_turn, print_machine, row, seconds

EXAMPLES, RPM = Path(__file__).parent.parent / "examples", np.pi / 30


def jobs(size: int) -> dict[str, Callable[[], jax.Array | np.ndarray]]:
    """Each is compiled whole, since a plain call does its assembly in NumPy."""
    rotor, generator = (rj.load(EXAMPLES / name) for name in ("two_disk.toml", "two_pole_generator.toml"))
    speeds, load = np.linspace(0, 6000, size) * RPM, rj.Unbalance(node=14, magnitude=1e-4)
    designs = rj.Tolerances({"shaft.*.outer_diameter": 0.03}, 10 * size)
    metric, slow = rj.metrics.Frequency(speed=speeds[:: -(-size // 20)], modes=4), speeds[size // 10 :: 10] / 2
    diagram = jax.jit(lambda model: rj.campbell(model, speeds, method="batched").frequency.sort())
    response = jax.jit(lambda model: abs(rj.harmonic_response(model, load, speeds[1:]).probe(14)))
    floquet = jax.jit(lambda model: rj.floquet(model, slow, 4).frequency.sort())
    return {
        f"diagram at {size} speeds": partial(diagram, rotor),
        f"unbalance at {size - 1} speeds": partial(response, rotor),
        f"Floquet at {len(slow)} speeds": partial(floquet, generator),
        f"{10 * size} designs": lambda: rj.sweep(rotor, metric, designs, chunk=1024)["frequency"].values,
    }


def measured(size: int) -> dict[str, dict[str, object]]:
    return {
        name: {"first": seconds(job), "again": in_turn({name: (job, 1)})[name], "values": np.ravel(job()).tolist()}
        for name, job in jobs(size).items()
    }


def on(platform: str, size: int) -> dict[str, dict[str, float]]:
    """In a process of its own, which sees only that platform."""
    command = [sys.executable, __file__, "--measure", "--size", str(size)]
    return dict(json.loads(subprocess.check_output(command, env=os.environ | {"JAX_PLATFORMS": platform})))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=1000, help="the count of speeds, and a tenth of that of designs")
    parser.add_argument("--platform", default="cuda", help="JAX's name for what is compared with the CPU")
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.measure:
        print(json.dumps(measured(given.size)))
        sys.exit()
    probe = [sys.executable, "-c", "import jax; print(jax.devices()[0].device_kind)"]
    device = subprocess.run(probe, env=os.environ | {"JAX_PLATFORMS": given.platform}, capture_output=True, text=True)
    if device.returncode:
        sys.exit(f"JAX finds no {given.platform} device on this machine, so nothing was measured.")
    # This process must leave the device's memory to the one that measures.
    jax.config.update("jax_platforms", "cpu")
    print_machine()
    print(f"{device.stdout.strip()}, beside the CPU")
    ours, peer = on(given.platform, given.size), on("cpu", given.size)
    for name, each in ours.items():
        error = np.nanmax(abs(np.divide(each["values"], peer[name]["values"]) - 1))
        row(name, each["again"], peer[name]["again"], f"{each['first']:.0f} s the first time; {error:.0e} apart")
