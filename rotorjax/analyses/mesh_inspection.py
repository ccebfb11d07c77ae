"""A first look at a meshed body: its symmetry, its centrifugal stress, and one of its modes."""

from typing import NamedTuple

import numpy as np

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.strength import warn_of_strength
from rotorjax.analyses.modes.campbell import campbell
from rotorjax.analyses.modes.sweep import MOST_MODES
from rotorjax.analyses.stress.centrifugal import centrifugal_stress
from rotorjax.analyses.stress.fields import MeshField, MeshSummary, chosen_mesh, mesh_mode, mesh_summary
from rotorjax.assembly.frames.speeds import speeds_of_rotors
from rotorjax.model.model import Model


class InspectedMode(NamedTuple):
    """The mode whose shape an inspection shows."""

    number: int  # from 1
    eigenvalue: complex
    frequency: float
    kind: str
    frame: str


class MeshInspection(NamedTuple):
    """What `inspect_mesh` finds. The `field` is that of the mode if there is one, and else the centrifugal one."""

    label: str
    speed: float
    summary: MeshSummary
    largest_stress: float  # the centrifugal one, by von Mises
    field: MeshField
    mode: InspectedMode | None


def inspect_mesh(
    model: Model, speed: float, part: str | None = None, mode: int | None = None, frame: str | None = None
) -> MeshInspection:
    """Returns a mesh's summary and centrifugal stress at a speed, and the shape of a `mode`, counted from 1.

    With no mode, it warns if the stress is beyond the material's strength.
    """
    speeds = np.array([arguments.number("speed", speed)])
    if mode is not None:
        arguments.count("mode", mode, MOST_MODES)
    label = chosen_mesh(model, part).label
    summary, field = mesh_summary(model, label), centrifugal_stress(model, label, speed)
    assert isinstance(field, MeshField)
    largest_stress, inspected = float(field.von_mises.max()), None
    if mode is None:
        warn_of_strength(model, np.abs(np.asarray(speeds_of_rotors(model, speeds))[0]).tolist())
    else:
        diagram = campbell(model, speeds, mode, frame=frame)
        field = mesh_mode(model, diagram, 0, mode - 1, label)
        eigenvalue, frequency = complex(diagram.eigenvalues[0, -1]), float(diagram.frequency[0, -1])
        inspected = InspectedMode(mode, eigenvalue, frequency, str(diagram.kind[0, -1]), diagram.frame)
    return MeshInspection(label, speed, summary, largest_stress, field._on_host(), inspected)
