"""Results as JSON: speeds in rad/s, complex numbers as [re, im], and null for what does not exist."""

import json
from typing import Any

import numpy as np

from rotorjax.analyses.modes.whirl import direction
from rotorjax.analyses.stability.floquet import Floquet
from rotorjax.analyses.stability.survey import Crossings, Survey

FROZEN = "The equations are frozen at an azimuth. That does not decide stability; `rotorjax floquet` does."


def survey_record(survey: Survey) -> dict[str, Any]:
    """What was not looked for has no key."""
    diagram, damped, undamped, bands = survey
    keys = (
        "speeds",
        "eigenvalues",
        "whirl",
        "branch",
        "kind",
        "waves",
        "residual",
        "reduction_error",
        "extrapolated",
        "frame",
    )
    more = ("growth_rate", "multipliers", "period", "error") if isinstance(diagram, Floquet) else ()
    record = {key: plain(value) for key in (*keys, *more) if (value := getattr(diagram, key)) is not None}
    record |= frozen_record(diagram.azimuths)
    for key, lines in (("resonances", damped), ("synchronous", undamped)):
        if lines is not None:
            record[key] = crossing_records(lines)
    if bands is not None:
        columns = {"start": bands.start, "end": bands.end, "eigenvalue": bands.eigenvalues}
        record["instabilities"] = _rows(columns | {"whirl": direction(bands.whirl), "extrapolated": bands.extrapolated})
    return record


def frozen_record(azimuths: Any) -> dict[str, Any]:
    return {} if azimuths is None else {"azimuths": plain(azimuths), "note": FROZEN}


def crossing_records(lines: list[Crossings]) -> list[dict[str, Any]]:
    records = []
    for rotor, order, found in lines:
        columns = {"speed": found.speeds, "whirl": direction(found.whirl), "kind": found.kind, "waves": found.waves}
        columns |= {"eigenvalue": found.eigenvalues, "extrapolated": found.extrapolated}
        records += [row | {"rotor": rotor, "order": order} for row in _rows(columns)]
    return sorted(records, key=lambda record: record["speed"])


def normal_modes_record(frequencies: list[float]) -> dict[str, Any]:
    row = np.array([frequencies])
    return {"speeds": [0.0], "eigenvalues": plain(1j * row), "whirl": plain(0 * row)}


def _rows(columns: dict[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*map(plain, columns.values()), strict=True)]


def plain(values: Any) -> Any:
    array = np.asarray(values)
    if np.iscomplexobj(array):
        array = np.stack([array.real, array.imag], axis=-1)
    return (np.where(np.isfinite(array), array, np.array(None)) if array.dtype.kind == "f" else array).tolist()


def json_text(record: dict[str, Any]) -> str:
    return json.dumps(record, allow_nan=False)
