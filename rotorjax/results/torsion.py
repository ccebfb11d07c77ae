"""The record of a train's torsional modes and torques."""

from collections.abc import Iterator

import numpy as np

from rotorjax.analyses.torsion import Interference, Torques, TorsionalInterference
from rotorjax.results.record import Block, Record, TextTable, attributes
from rotorjax.units.shown import shown
from rotorjax.units.speeds import SPEED_UNITS


def torsion_record(result: TorsionalInterference, unit: str = "rpm") -> Record:
    """Returns the record of a torsional analysis, whose tables show speeds in `unit`. Its columns are the modes."""
    interference = result._interference

    def tables() -> Iterator[Block]:
        yield _margins_table(interference, unit)
        for torques in result._torques:
            yield from _torque_tables(torques, interference.speeds, unit)

    return Record(
        lambda: {
            "modes": [nearest._asdict() for nearest in interference.nearest],
            **attributes(result, "nodes", "twists", "responses"),
        },
        tables,
        lambda: {
            "mode": 1 + np.arange(len(result.frequencies)),
            "frequency [rad/s]": result.frequencies,
            "excitation": result.excitations,
            "speed [rad/s]": result.speeds,
            "margin": result.margins,
        },
    )


def _margins_table(interference: Interference, unit: str) -> TextTable:
    rate = shown("frequency")
    rows = [
        [
            str(number),
            f"{nearest.frequency / rate.size:.5g}",
            nearest.excitation,
            f"{nearest.speed / SPEED_UNITS[unit]:.6g}",
            f"{100 * nearest.margin:.1f}",
            f"below {interference.margin:.0%}" if nearest.margin < interference.margin else "",
        ]
        for number, nearest in enumerate(interference.nearest, 1)
    ]
    return TextTable("Torsional modes", ["mode", rate.label, "nearest excitation", f"at {unit}", "margin %", ""], rows)


def _torque_tables(torques: Torques, operating: np.ndarray, unit: str) -> Iterator[Block]:
    """Yields each part's largest torque and stress, over the speeds of a steady response or the times of a run."""
    moment, stress, is_steady = shown("N*m"), shown("Pa"), torques.speeds is None
    points = torques.along / SPEED_UNITS[unit] if is_steady else torques.along
    in_operation, rows = (torques.along >= operating[0]) & (torques.along <= operating[-1]), []
    for name, part in torques.parts.items():
        sizes = np.abs(part.torque) / moment.size
        largest_stress = "" if part.stress is None else f"{np.abs(part.stress).max() / stress.size:.4g}"
        row = [name, f"{sizes.max():.5g}", largest_stress, f"{points[sizes.argmax()]:.5g}"]
        rows.append([*row, f"{sizes[in_operation].max():.5g}"] if is_steady else row)
    header = ["part", f"largest torque [{moment.label}]", f"stress [{stress.label}]"]
    if torques.speeds is None:
        yield TextTable(f"At {torques.title}, zero to peak", [*header, f"at {unit}", "torque in operation"], rows)
    else:
        yield TextTable(f"In {torques.title}", [*header, "at s"], rows)
        yield f"The speed ends at {torques.speeds[-1] / SPEED_UNITS[unit]:.6g} {unit}."
