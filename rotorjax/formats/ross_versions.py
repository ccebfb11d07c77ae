"""What differs between the versions of ROSS: keys that we do not know yet, and the reading of old tables."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from rotorjax.errors import InputError, warn

NEWEST = 3, 2
ROTOR_TYPES = "Rotor", "CoAxialRotor"
_COEFFICIENTS = {letter + pair for letter in "kcm" for pair in ("xx", "xy", "yx", "yy", "zz")}
_BEARING = _COEFFICIENTS | {"n", "n_link", "speed", "frequency", "interpolation"}
_SPRINGS = {f"{letter}{kind}_{axis}" for letter in "kc" for kind in "tr" for axis in "xyz"}
# The keys that are read, or that are known to change nothing. Other bearings have their own inputs beside their tables.
KNOWN = {
    "parameters": {"alpha", "beta", "modal_damping_ratio", "default_damping_ratio", "min_w", "max_w", "rated_w"},
    "ShaftElement": {"n", "L", "idl", "odl", "idr", "odr", "axial_force", "torque", "material", "alpha", "beta"}
    | {"shear_effects", "rotary_inertia", "gyroscopic", "shear_method_calc"},
    "DiskElement": {"n", "m", "Id", "Ip"},
    "PointMass": {"n", "m", "mx", "my", "mz"},
    "CouplingElement": _SPRINGS | {"n", "L", "o_d", "m_l", "m_r", "Ip_l", "Ip_r", "Id_l", "Id_r"},
    "BearingElement": _BEARING,
    "SealElement": _BEARING | {"seal_leakage"},
}
_FOR_DRAWING = {"tag", "color", "scale_factor"}
_DESCRIPTIVE = re.compile(
    r"(^|_)(tag|name|label|colou?r|note|comment|description|author|date|time|version|id|uuid|plot)s?(_|$)"
)
# Old and new readings of a table may differ by this share of its largest value.
MOST_DIFFERENCE = 0.02


def version_of(document: Mapping[str, object]) -> tuple[int, ...]:
    """Version 1 did not write its number."""
    return tuple(map(int, re.findall(r"\d+", str(document.get("ross_version", "")))[:2])) or (1,)


def check_keys(place: str, keys: Mapping[str, object], known: Collection[str], version: tuple[int, ...]) -> None:
    """A new key is passed over if it only describes, or if it is zero or empty. Any other could change the answer."""
    for key in sorted(keys.keys() - {*known, *_FOR_DRAWING}):
        value, where = keys[key], f"{place} {key}".strip()
        newer = f"is not known; this release reads the files of ROSS up to {'.'.join(map(str, NEWEST))}"
        if version <= NEWEST:
            raise InputError(where, "is not an element of a ROSS rotor")
        # A switch that is off may leave out something that is there today.
        is_blank = value in (None, "None", "", [], {}) or (value == 0 and not isinstance(value, bool))
        if not (is_blank or _DESCRIPTIVE.search(key)):
            raise InputError(
                where, f"{newer}. It could change the answer; upgrade rotorjax, or delete it if it does not"
            )
        warn(f"{where} {newer}, and passes over it")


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
