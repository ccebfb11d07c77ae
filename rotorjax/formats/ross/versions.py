"""The version of ROSS that wrote a file, and how the old ones read their tables."""

import re
from collections.abc import Mapping

import numpy as np

from rotorjax.errors import warn

NEWEST = 3, 2
ROTOR_TYPES = "Rotor", "CoAxialRotor"
# Old and new readings of a table may differ by this share of its largest value.
MOST_DIFFERENCE = 0.02


def version_of(document: Mapping[str, object]) -> tuple[int, ...]:
    """Version 1 did not write its number."""
    return tuple(map(int, re.findall(r"\d+", str(document.get("ross_version", "")))[:2])) or (1,)


def warn_of_old_tables(tables: Mapping[str, tuple[np.ndarray, Mapping[str, np.ndarray]]]) -> None:
    """Versions 1 and 2 read a table by a smoothing spline, or by a parabola if it has three points."""
    from scipy.interpolate import PchipInterpolator, UnivariateSpline

    worst: dict[str, tuple[float, str]] = {}
    for title, (speeds, columns) in tables.items():
        between = np.linspace(speeds[0], speeds[-1], 20 * len(speeds))
        for key, values in columns.items():
            old = (
                UnivariateSpline(speeds, values) if len(speeds) > 3 else np.polynomial.Polynomial.fit(speeds, values, 2)
            )
            difference = abs(old(between) - PchipInterpolator(speeds, values)(between)).max() / abs(values).max()
            worst[title] = max(worst.get(title, (0.0, "")), (difference, key))
    if len(far := [title for title in worst if worst[title][0] > MOST_DIFFERENCE]):
        title = max(far, key=worst.__getitem__)
        warn(
            f"the version of ROSS that wrote {title} read its {worst[title][1]} up to {worst[title][0]:.0%} otherwise "
            f"between the table's points{f', and likewise {len(far) - 1} more' * (len(far) > 1)}. It is read as ROSS 3 "
            "does, so results will differ from the old ones; add points to the table"
        )
