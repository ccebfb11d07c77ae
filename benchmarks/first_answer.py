"""What an engineer waits for after an edit: whole commands, and calls from Python on a machine that is new.

Commands are measured in imports of JAX, which no program on JAX can undercut, and start from an empty cache.
"""

import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import jax
import numpy as np

import rotorjax as rj
from harness import print_machine, ross, ross_python, seconds, whole_process

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from helpers.decks import tube

COMMAND = Path(sys.executable).with_name("rotorjax")


def machine(disks: int) -> rj.Model:
    steel = rj.Material(density=7850.0, youngs_modulus=2.1e11, poisson_ratio=0.3)
    length, table = 0.8 + 0.1 * disks, {"speeds": [0.0, 1500.0], "kxx": [3.5e7, 5e7], "cxx": 2e4}
    places = length * np.linspace(0.3, 0.7, disks)
    return rj.Model([
        rj.Shaft(length=length, outer_diameter=0.06 * length, material=steel),
        *(rj.Disk(at=at, mass=12.0, polar_inertia=0.2, diametral_inertia=0.11) for at in places),
        *(rj.Bearing(at=share * length, **table) for share in (0.06, 0.93)),
        rj.Unbalance(at=places[0], magnitude=2e-4),
    ])  # fmt: skip


def commands(files: dict[str, Path], folder: Path) -> None:
    speeds = ["--speeds", "4000:11000:71"]
    report = ["--operating", "7000:8000", "--output", folder / "report.html"]
    jobs = [(verb, "native", each) for verb, each in (("check", []), ("campbell", speeds), ("response", speeds))]
    jobs += [("report", "native", report), ("campbell", "ROSS", speeds), ("run", "deck", [])]
    for verb, kind, options in jobs:
        ratios = []
        for turn in range(3):
            floor = whole_process([sys.executable, "-c", "import jax.numpy"])[0]
            cache = str(folder / f"{verb}-{kind}-{turn}")
            waited = whole_process([COMMAND, verb, files[kind], *options], JAX_COMPILATION_CACHE_DIR=cache)[0]
            ratios.append((waited / floor, waited))
        ratio, waited = statistics.median_low(ratios)
        print(f"{verb}, {kind} file: {waited:.1f} s, {ratio:.1f} imports", flush=True)


def blas_threads(file: Path) -> None:
    """The processor time of a command beside two busy processes, with OpenBLAS's threads and without."""
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))"
    )
    busy = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(2)]
    try:
        for name, prefix in (("with OpenBLAS's threads", ["env", "OPENBLAS_NUM_THREADS=2"]), ("as it is", [])):
            command = [*prefix, COMMAND, "campbell", file, "--speeds", "4000:11000:71"]
            used = json.loads(subprocess.check_output([sys.executable, "-c", script, *map(str, command)]))
            print(f"processor time of campbell on a busy machine, {name}: {used:.1f} s", flush=True)
    finally:
        for process in busy:
            process.kill()


def second_models(pairs: dict[str, tuple[rj.Model, rj.Model]]) -> None:
    """Each analysis on a first model, and then on a second with other parts and another count of speeds."""
    compilations: list[str] = []
    jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: compilations.append(event))
    analyses: dict[str, Callable[[rj.Model, np.ndarray], object]] = {
        "campbell": rj.campbell,
        "critical_speeds": lambda model, speeds: rj.critical_speeds(model, speeds[-1], min_speed=speeds[0]),
        "instabilities": lambda model, speeds: rj.instabilities(model, speeds[-1], min_speed=speeds[0]),
        "harmonic_response": lambda model, speeds: rj.harmonic_response(
            model, rj.Unbalance(node=model.nodes[3], magnitude=1e-4), speeds
        ),
    }
    for kind, models in pairs.items():
        for name, analysis in analyses.items():
            shown = []
            for model, count in zip(models, (50, 77), strict=True):
                compilations.clear()
                elapsed = seconds(partial(analysis, model, np.linspace(450, 1100, count)))
                compiled = sum(event.endswith("backend_compile_duration") for event in compilations)
                shown.append(f"{elapsed:.2f} s with {compiled} compilation(s)")
            print(f"{name}, {kind}: {shown[0]}, then {shown[1]}", flush=True)


def with_a_mass(model: rj.Model) -> rj.Model:
    mass = rj.PointMass(node=model.nodes[4], mass=1e-3)
    return rj.Model([*model.parts, mass])


if __name__ == "__main__":
    python = ross_python(__doc__)
    print_machine()
    with ross(python) as (_, compressor), tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = {"native": folder / "rotor.toml", "ROSS": compressor, "deck": folder / "tube.dat"}
        rj.save(machine(2), files["native"])
        files["deck"].write_text(tube())
        commands(files, folder)
        blas_threads(compressor)
        read = {kind: rj.load(files[kind]) for kind in ("ROSS", "deck")}
        second_models({"native": (machine(1), machine(3))} | {key: (x, with_a_mass(x)) for key, x in read.items()})
