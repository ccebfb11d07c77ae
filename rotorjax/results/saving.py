"""Which record belongs to each class of result, and how a result is saved."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from rotorjax.analyses.balancing import Balance
from rotorjax.analyses.coefficients import Coefficients
from rotorjax.analyses.common.result import Result
from rotorjax.analyses.control import LoopSensitivity
from rotorjax.analyses.field_balancing import FieldBalance
from rotorjax.analyses.modes.critical_speeds import CriticalSpeeds
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.response.harmonic import HarmonicResponse
from rotorjax.analyses.response.periodic import PeriodicResponse
from rotorjax.analyses.response.static import StaticResponse
from rotorjax.analyses.response.transient import TransientResponse
from rotorjax.analyses.stability.chart import StabilityChart
from rotorjax.analyses.stability.floquet import Floquet
from rotorjax.analyses.stability.instabilities import Instabilities
from rotorjax.analyses.stress.centrifugal import CentrifugalStress
from rotorjax.analyses.stress.fields import MeshField
from rotorjax.analyses.torsion import TorsionalInterference
from rotorjax.backend.activity import working
from rotorjax.design.netcdf import write_study
from rotorjax.design.optimum import Optimum
from rotorjax.design.sensitivity import Sensitivity
from rotorjax.design.study import Study
from rotorjax.errors import InputError
from rotorjax.formats.meshes.vtu import write_vtu
from rotorjax.nastran.run import DeckRun
from rotorjax.results.balancing import balance_record, field_balance_record
from rotorjax.results.bearings import coefficients_record, loops_record
from rotorjax.results.decks import deck_record
from rotorjax.results.design import optimum_record, sensitivity_record, study_record
from rotorjax.results.modes import chart_record, critical_speeds_record, diagram_record, instabilities_record
from rotorjax.results.record import Record
from rotorjax.results.responses import periodic_record, response_record
from rotorjax.results.stresses import centrifugal_record, field_record
from rotorjax.results.torsion import torsion_record
from rotorjax.results.writers import check_table_path, write_record

RECORDS: dict[type[Result], Callable[[Any], Record]] = {
    Balance: balance_record,
    Campbell: diagram_record,
    CentrifugalStress: centrifugal_record,
    Coefficients: coefficients_record,
    CriticalSpeeds: critical_speeds_record,
    DeckRun: deck_record,
    FieldBalance: field_balance_record,
    Floquet: diagram_record,
    HarmonicResponse: response_record,
    Instabilities: instabilities_record,
    LoopSensitivity: loops_record,
    MeshField: field_record,
    Optimum: optimum_record,
    PeriodicResponse: periodic_record,
    Sensitivity: sensitivity_record,
    StabilityChart: chart_record,
    StaticResponse: response_record,
    Study: study_record,
    TorsionalInterference: torsion_record,
    TransientResponse: response_record,
}
# The formats that hold more than a record does: a mesh's cells, and a study's labelled arrays.
_OTHER_FORMATS: dict[type[Result], dict[str, Callable[[Any, Path], None]]] = {
    MeshField: {".vtu": write_vtu},
    Study: {".nc": lambda study, path: write_study(study.data, path)},
}
# How many axes a result's `converged` has, if any. One more than that marks a batch from `jax.vmap`.
_CONVERGED_AXES: dict[type[Result], int] = {
    Campbell: 1,
    Coefficients: 1,
    Floquet: 1,
    HarmonicResponse: 1,
    PeriodicResponse: 1,
    StabilityChart: 2,
}


def record_of(result: Result) -> Record:
    """Returns the record of any result, with what the result itself holds."""
    if np.ndim(getattr(result, "converged", 0)) > _CONVERGED_AXES.get(type(result), 0):
        raise InputError("result", "is a batch from jax.vmap; save one of its designs, or use rotorjax.sweep")
    return RECORDS[type(result)](result._on_host())


def check_result_path(path: Path, kind: type[Result] = Result) -> None:
    """Raises if a result of this class cannot be saved at this path."""
    check_table_path(path, *_OTHER_FORMATS.get(kind, ()))


def save_result(result: Result, path: Path, record: Record | None = None) -> None:
    """Saves a result in the format of the path's suffix. A `record` that holds more may take the place of its own."""
    check_result_path(path, type(result))
    with working(f"Writing {path.name}"):
        if write := _OTHER_FORMATS.get(type(result), {}).get(path.suffix.lower()):
            write(result._on_host(), path)
        else:
            write_record(record or record_of(result), path)
