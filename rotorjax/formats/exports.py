"""Results as files. A table in CSV or JSON has a row for each point and mode, or for each point and node."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from rotorjax.analyses.balancing import Balance
from rotorjax.analyses.coefficients import Coefficients
from rotorjax.analyses.control import LoopSensitivity
from rotorjax.analyses.modes.critical_speeds import CriticalSpeeds
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.response.base import probe_readings
from rotorjax.analyses.response.harmonic import HarmonicResponse
from rotorjax.analyses.response.periodic import PeriodicResponse
from rotorjax.analyses.response.static import StaticResponse
from rotorjax.analyses.response.transient import TransientResponse
from rotorjax.analyses.stability.chart import StabilityChart
from rotorjax.analyses.stability.floquet import Floquet
from rotorjax.analyses.stability.instabilities import Instabilities
from rotorjax.analyses.stress.centrifugal import CentrifugalStress
from rotorjax.analyses.stress.fields import MeshField
from rotorjax.design.netcdf import write_study
from rotorjax.design.optimum import Optimum
from rotorjax.design.sensitivity import Sensitivity
from rotorjax.design.study import Study
from rotorjax.errors import InputError
from rotorjax.files import check_writable, write_text
from rotorjax.formats.csv.bearing_tables import FIGURES
from rotorjax.formats.meshes.vtu import write_vtu
from rotorjax.formats.results import json_text, plain
from rotorjax.model.fields import FREEDOMS
from rotorjax.model.model import layout_of

# A spreadsheet would run a text that starts with one of these.
_FORMULA = ("=", "+", "-", "@", "\t", "\r")
TABLES = ".csv", ".json"
_OWN_FORMATS: dict[tuple[type, str], Callable[[Any, Path], None]] = {
    (MeshField, ".vtu"): write_vtu,
    (Study, ".nc"): lambda study, path: write_study(study.data, path),
}

# Title -> values. They broadcast against each other, and each entry of the whole is a row.
Columns = dict[str, Any]


def check_export(path: Path, kind: type | None = None) -> None:
    """`kind` is the result's class."""
    suffixes = [*TABLES, *(suffix for each, suffix in _OWN_FORMATS if each is kind)]
    if path.suffix.lower() not in suffixes:
        raise InputError(str(path), f"must end in {' or '.join(suffixes)}")
    check_writable(path)


def export(result: Any, path: Path) -> None:
    check_export(path, type(result))
    _OWN_FORMATS.get((type(result), path.suffix.lower()), _write_table)(result, path)


def _write_table(result: Any, path: Path) -> None:
    import pandas

    if not isinstance(result, Study) and np.ndim(getattr(result, "converged", 0)) > _CONVERGED_AXES.get(
        type(result), 0
    ):
        raise InputError("result", "is a batch from jax.vmap; save one of its designs, or use rotorjax.sweep")
    named = _COLUMNS[type(result)](result)
    columns = dict(zip(named, map(np.ravel, np.broadcast_arrays(*map(np.asarray, named.values()))), strict=True))
    if path.suffix.lower() == ".json":
        write_text(path, json_text({title: plain(values) for title, values in columns.items()}) + "\n")
        return
    flat: Columns = {}
    for title, values in columns.items():
        if np.iscomplexobj(values):
            name, bracket, unit = title.partition(" [")
            flat |= {f"{name}_real{bracket}{unit}": values.real, f"{name}_imaginary{bracket}{unit}": values.imag}
        else:
            flat[title] = list(map(_as_text, values.tolist())) if values.dtype.kind in "UO" else values
    write_text(path, pandas.DataFrame(flat).rename(columns=_as_text).to_csv(index=False, lineterminator="\n"))


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA) else value


def _frozen(result: Campbell | HarmonicResponse) -> Columns:
    return {} if result.azimuths is None else {"azimuth [rad]": result.azimuths[:, None]}


def _diagram(result: Campbell) -> Columns:
    return {
        "speed [rad/s]": result.speeds[:, None],
        **_frozen(result),
        "mode": 1 + np.arange(result.branch.shape[1])[None],
        "eigenvalue [1/s]": result.eigenvalues,
        "frequency [rad/s]": result.frequency,
        **{key: getattr(result, key) for key in ("damping_ratio", "log_decrement", "whirl", "kind", "branch", "frame")},
        "converged": result.converged[:, None],
        "extrapolated": result.extrapolated,
    }


def _motion(result: Any) -> Columns:
    values = np.stack([np.atleast_2d(result.at(node)) for node in result.nodes], axis=1)
    # The freedoms of a part's own shapes are amplitudes, and no motion of a point.
    layout = layout_of(result._model)
    kept = layout.physical[[layout.node_index(node) for node in result.nodes]]
    titles = [f"{name} [{'m' if name[0] == 'u' else 'rad'}]" for name in FREEDOMS]
    columns = dict(zip(titles, values[:, kept].transpose(2, 0, 1), strict=True))
    return {"node": np.array(result.nodes)[None, kept], **columns, "converged": np.reshape(result.converged, (-1, 1))}


def _probes(result: Any) -> Columns:
    """A probe's reading belongs to the point, so it stands in the row of every node."""
    return {f"probe.{name} [m]": np.reshape(values, (-1, 1)) for name, values in probe_readings(result).items()}


def _harmonic(result: HarmonicResponse) -> Columns:
    points = {"speed [rad/s]": result.speeds[:, None], "frequency [rad/s]": result.frequencies[:, None]}
    physical = [
        node for node in result.nodes if layout_of(result._model).physical[layout_of(result._model).node_index(node)]
    ]
    major = np.stack([result.orbit(node).peak_to_peak for node in physical], axis=1)
    return points | _frozen(result) | _motion(result) | {"major_axis_peak_to_peak [m]": major} | _probes(result)


def _periodic(result: PeriodicResponse) -> Columns:
    orders = [_harmonic(result.order(order)) for order in result.orders]
    return {"order": np.array(result.orders)[:, None, None]} | {
        key: np.stack([each[key] for each in orders]) for key in orders[0]
    }


def _coefficients(result: Coefficients) -> Columns:
    """As a bearing's table. The speed and the frequency are its axes only as far as they make a grid."""
    speeds, frequencies = (len(np.unique(each)) for each in (result.speeds, result.frequencies))
    on_grid = frequencies > 1 and speeds * frequencies == len(result.speeds)
    columns = {
        f"{'at_speed' if on_grid and speeds == 1 else 'speed'} [rad/s]": result.speeds,
        f"{'whirl_frequency' if on_grid else 'at_frequency'} [rad/s]": result.frequencies,
    }
    for name, letter, unit in (("stiffness", "k", "N/m"), ("damping", "c", "N*s/m"), ("mass", "m", "kg")):
        if letter != "m" or result.mass.any():
            terms = zip(("xx", "xy", "yx", "yy"), getattr(result, name).reshape(-1, 4).T, strict=True)
            columns |= {f"{letter}{place} [{unit}]": values for place, values in terms}
    for name, vectors, unit in (("journal", result.position, "m"), ("carried", result.load, "N")):
        if np.nan_to_num(vectors).any():
            columns |= {f"{name}_{axis} [{unit}]": values for axis, values in zip("xy", vectors.T, strict=True)}
    figures = {f"{name} [{unit}]": getattr(result, name) for name, unit in FIGURES.items()}
    return columns | {title: values for title, values in figures.items() if np.isfinite(values).any()}


def _field(result: MeshField) -> Columns:
    points = {f"{axis} [m]": values for axis, values in zip("xyz", result.points.T, strict=True)}
    moved = {f"u{axis} [m]": values for axis, values in zip("xyz", result.displacement.T, strict=True)}
    return points | moved | {"von_mises [Pa]": result.von_mises}


def _optimum(result: Optimum) -> Columns:
    groups = {"objective": (result.objective,), "variable": result.variables, "limit": result.limits}
    rows = [
        (role, each.name, each.unit, *values)
        for role, changes in groups.items()
        for each in changes
        for values in np.broadcast(*(np.nan if value is None else value for value in each[2:]))
    ]
    return dict(zip(("role", "name", "unit", "before", "after", "low", "high"), zip(*rows, strict=True), strict=True))


def _sensitivity(result: Sensitivity) -> Columns:
    return {
        "address": result.addresses,
        f"change_for_1_percent [{result.unit or 1}]": result.effects / 100,
        "relative_change [%]": result.effects / (abs(result.value) or np.nan),
        f"effect [{result.unit or 1}]": result.effects,
    }


def _study(result: Study) -> Columns:
    """A column that has a unit comes twice, with and without it in the title, since programs read it under either."""
    units = {name: variable.attrs.get("units") for name, variable in result.data.variables.items()}
    bare = {name: values.to_numpy() for name, values in result.data.to_dataframe().reset_index().items()}
    return {f"{name} [{units[name]}]" if units.get(name) else name: values for name, values in bare.items()} | bare


_COLUMNS: dict[type, Callable[[Any], Columns]] = {
    Campbell: _diagram,
    Floquet: lambda x: _diagram(x) | {"multiplier": x.multipliers, "error [1/s]": x.error},
    CriticalSpeeds: lambda x: {
        "speed [rad/s]": x.speeds,
        "eigenvalue [1/s]": x.eigenvalues,
        "whirl": x.whirl,
        "kind": x.kind,
        "extrapolated": x.extrapolated,
    },
    Instabilities: lambda x: {
        "start [rad/s]": x.start,
        "end [rad/s]": x.end,
        "eigenvalue [1/s]": x.eigenvalues,
        "whirl": x.whirl,
        "extrapolated": x.extrapolated,
    },
    HarmonicResponse: _harmonic,
    PeriodicResponse: _periodic,
    TransientResponse: lambda x: (
        {"time [s]": x.times[:, None], "speed [rad/s]": x.speeds[:, None]} | _motion(x) | _probes(x)
    ),
    StaticResponse: lambda x: _motion(x) | _probes(x),
    StabilityChart: lambda x: {
        f"{x.address} [{x.unit or 1}]": x.values[:, None],
        "speed [rad/s]": x.speeds[None],
        "growth_rate [1/s]": x.growth_rate,
        "unstable": x.unstable,
    },
    CentrifugalStress: lambda x: {"radius [m]": x.radii, "radial [Pa]": x.radial, "hoop [Pa]": x.hoop},
    MeshField: _field,
    Balance: lambda x: {
        "plane": 1 + np.arange(len(x.weights)),
        "weight": x.weights,
        "size": abs(x.weights),
        "angle [rad]": np.angle(x.weights),
    },
    LoopSensitivity: lambda x: {
        "frequency [rad/s]": x.frequencies[:, None],
        "loop": np.array(x.loops)[None],
        "sensitivity": x.values,
    },
    Coefficients: _coefficients,
    Sensitivity: _sensitivity,
    Optimum: _optimum,
    Study: _study,
}
_CONVERGED_AXES = dict.fromkeys((Campbell, Floquet, HarmonicResponse, PeriodicResponse, Coefficients), 1) | {
    StabilityChart: 2
}
