"""Ten times the elements, speeds, steps or rows: the time and the memory of a whole command, beyond its start."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from harness import print_machine, whole_process

COMMAND = Path(sys.executable).with_name("rotorjax")
STEEL = "format = 1\n[materials.steel]\ndensity = 7850\nyoungs_modulus = 2.1e11\npoisson_ratio = 0.3\n"


def line(folder: Path, elements: int, rows: bool = False) -> Path:
    """One machine, meshed ever finer: 4 m of shaft on three bearings. With `rows`, each element is a row of a table."""
    shaft = f"length = 4\nouter_diameter = 0.08\nelements = {elements}"
    if rows:
        shaft = 'table = "shaft.csv"\nelements = 1'
        (folder / "shaft.csv").write_text("length [mm],outer_diameter [mm]\n" + f"{4000 / elements},80\n" * elements)
    bearings = (f"[[bearing]]\nnode = {at}\nkxx = 5e7\ncxx = 2e4\n" for at in (0, elements // 2, elements))
    others = f"[[disk]]\nnode = {elements // 4}\nmass = 30\npolar_inertia = 0.4\ndiametral_inertia = 0.2\n"
    others += '[[support]]\nnode = 0\nholds = ["uz", "rz"]\n'
    load = f'[[load]]\nkind = "unbalance"\nnode = {elements // 4}\nmagnitude = 1e-4\n'
    (folder / "line.toml").write_text(
        f'{STEEL}[[shaft]]\nmaterial = "steel"\n{shaft}\n{"".join(bearings)}{others}{load}'
    )
    return folder / "line.toml"


def jobs(folder: Path) -> dict[str, tuple[int, Callable[[int], list[object]]]]:
    """Name -> the smaller size, and the arguments for a size."""

    def response(elements: int, speeds: int) -> list[object]:
        return ["response", line(folder, elements), "--speeds", f"100:6000:{speeds}"]

    def transient(elements: int, steps: int) -> list[object]:
        return ["transient", line(folder, elements), "--speed", 1000, "--times", f"0:{steps / 1e4}:{steps}"]

    def campbell(elements: int, speeds: int) -> list[object]:
        return ["campbell", line(folder, elements), "--speeds", f"0:3000:{speeds}", "--no-undamped", "--modes", 4]

    return {
        "campbell, elements": (100, lambda size: campbell(size, 50)),
        "campbell, speeds": (1000, lambda size: campbell(40, size)),
        "response, elements": (300, lambda size: response(size, 1000)),
        "response, speeds": (20_000, lambda size: response(40, size)),
        "transient, elements": (100, lambda size: transient(size, 2000)),
        "transient, steps": (20_000, lambda size: transient(40, size)),
        "check, rows": (2000, lambda size: ["check", line(folder, size, rows=True)]),
    }


if __name__ == "__main__":
    print_machine()
    start = np.min([whole_process([COMMAND, "--version"]) for _ in range(3)], axis=0)
    print(f"The start takes {start[0]:.1f} s and {start[1]:.0f} MB, which are left out.")
    with tempfile.TemporaryDirectory() as folder:
        for name, (size, arguments) in jobs(Path(folder)).items():
            small, large = (
                whole_process([COMMAND, *arguments(each)], JAX_ENABLE_COMPILATION_CACHE="false") - start
                for each in (size, 10 * size)
            )
            times, memory = large / small
            taken = f"{large[0]:6.1f} s, {times:4.1f} times; {large[1]:6.0f} MB, {memory:4.1f} times"
            print(f"{name:22}{10 * size:8}: {taken}", flush=True)
