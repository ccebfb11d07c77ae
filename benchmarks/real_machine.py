"""The wait on machines with oil films, seals and blades: whole commands, with an empty cache, in imports of JAX."""

import sys
import tempfile
from pathlib import Path

import numpy as np

import rotorjax as rj
from harness import import_of_jax, print_machine, whole_process
from rotorjax.model.part import Part

COMMAND = Path(sys.executable).with_name("rotorjax")
EXAMPLES = Path(__file__).parent.parent / "examples"
STEEL = rj.Material(density=7850.0, youngs_modulus=2.05e11, poisson_ratio=0.3)


def bladed(*more: Part, **bearing: object) -> rj.Model:
    """Returns a rotor with one row of blades, whose second bearing has these keys."""
    blades = {"count": 24, "hub_radius": 0.12, "length": 0.22, "chord": 0.05, "thickness": 0.007, "setting_angle": 0.6}
    return rj.Model([
        rj.Shaft(length=1.2, outer_diameter=0.08, material=STEEL),
        rj.Blades(at=0.45, material=STEEL, **blades),
        rj.Disk(at=0.45, mass=20.0, polar_inertia=0.15, diametral_inertia=0.08),
        rj.Bearing(at=0.05, kxx=6e7, cxx=2e4),
        rj.Bearing(at=1.15, **bearing),
        *more,
    ])  # fmt: skip


def jobs(folder: Path) -> dict[str, list[object]]:
    """Writes the files that the commands need, and returns each command's arguments by its title."""
    disk = rj.FlexibleDisk(at=0.8, inner_radius=0.04, outer_radius=0.28, thickness=0.015, material=STEEL)
    table = {"kxx": np.array([5, 5.5, 6.5, 8, 8]) * 1e7, "cxx": np.array([3, 2.6, 2, 1.2, 1.2]) * 1e4}
    rj.save(bladed(disk, kxx=6e7, cxx=2e4), folder / "disk.toml")
    rj.save(bladed(whirl_frequencies=[0, 300, 800, 2000, 6000], **table), folder / "table.toml")
    compressor, speeds = EXAMPLES / "compressor.toml", ["--speeds", "0:9000:31"]
    report = ["report", compressor, "--operating", "9000:11000", "--output", folder / "report.html"]
    return {
        "campbell, compressor": ["campbell", compressor, "--speeds", "1000:12000:61"],
        "report, compressor, no remedies": [*report, "--no-remedies"],
        "report, compressor, with remedies for two checks": report,
        "sensitivity, compressor": ["sensitivity", compressor, "--result", "log_decrement:speed=10500 rpm"],
        "optimize, compressor": ["optimize", EXAMPLES / "best_bearings.toml", "--output", folder / "best.toml"],
        "campbell, blades and a flexible disk": ["campbell", folder / "disk.toml", *speeds],
        "campbell, blades and a table over whirl frequency": ["campbell", folder / "table.toml", *speeds],
    }


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        for title, arguments in jobs(Path(name)).items():
            with tempfile.TemporaryDirectory() as cache:
                floor = import_of_jax()
                waited, megabytes = whole_process([COMMAND, *arguments], JAX_COMPILATION_CACHE_DIR=cache)
            print(f"{title}: {waited:.1f} s, {waited / floor:.1f} imports, {megabytes:.0f} MB", flush=True)
