"""The version of ROSS that wrote a file, and how the old ones read their tables."""

import re
from collections.abc import Mapping

import numpy as np

from rotorjax.errors import warn

# The newest release of ROSS whose keys are known here.
NEWEST = 3, 2
# The classes of rotor that are read, beside a geared train of them.
ROTOR_TYPES = "Rotor", "CoAxialRotor"
# Old and new readings of a table may differ by this share of its largest value.
MOST_DIFFERENCE = 0.02


def version_of(document: Mapping[str, object]) -> tuple[int, ...]:
    """Returns the major and the minor version of ROSS that wrote a document. Version 1 did not write its number."""
    return tuple(map(int, re.findall(r"\d+", str(document.get("ross_version", "")))[:2])) or (1,)


def warn_of_old_tables(tables: Mapping[str, tuple[np.ndarray, Mapping[str, np.ndarray]]]) -> None:
    """Warns if an old version of ROSS interpolated a bearing's table much differently from rotorjax.

    Versions 1 and 2 read a table by a smoothing spline, or by a parabola if it has three points. `tables` has the
    speeds and the columns of each element, by its title.
    """
    from scipy.interpolate import PchipInterpolator, UnivariateSpline

    # For each title, the largest relative difference and the column that has it.
    worst: dict[str, tuple[float, str]] = {}
    for title, (speeds, columns) in tables.items():
        between = np.linspace(speeds[0], speeds[-1], 20 * len(speeds))
        for key, values in columns.items():
            old = (
                UnivariateSpline(speeds, values) if len(speeds) > 3 else np.polynomial.Polynomial.fit(speeds, values, 2)
            )
            difference = abs(old(between) - PchipInterpolator(speeds, values)(between)).max() / abs(values).max()
            worst[title] = max(worst.get(title, (0.0, "")), (difference, key))
    if differing := [title for title in worst if worst[title][0] > MOST_DIFFERENCE]:
        title = max(differing, key=worst.__getitem__)
        difference, key = worst[title]
        count = f", and likewise in {len(differing) - 1} more" if len(differing) > 1 else ""
        warn(
            f"the version of ROSS that wrote {title} read its {key} up to {difference:.0%} differently between "
            f"the table's points{count}. It is read as ROSS 3 reads it, so results will differ from the old ones; add "
            "points to the table"
        )
