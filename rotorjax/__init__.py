"""Rotordynamics derived from energies, run and differentiated in JAX.

Importing rotorjax switches JAX to float64. Everything is in SI units and rad/s.
"""

import jax

from rotorjax.analyses import estimates
from rotorjax.analyses.common.reduction import ComplexModes, CraigBampton, NormalModes
from rotorjax.analyses.modes.campbell import campbell
from rotorjax.analyses.modes.critical_speeds import CriticalSpeeds, critical_speeds
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.energy import energy_shares
from rotorjax.analyses.response.harmonic import HarmonicResponse, harmonic_response
from rotorjax.analyses.response.periodic import PeriodicResponse, periodic_response
from rotorjax.analyses.response.static import StaticResponse, static_response
from rotorjax.analyses.response.transient import TransientResponse, transient_response
from rotorjax.analyses.stability.chart import StabilityChart, stability_chart
from rotorjax.analyses.stability.floquet import Floquet, floquet
from rotorjax.analyses.stability.instabilities import Instabilities, instabilities
from rotorjax.analyses.stress.centrifugal import CentrifugalStress, centrifugal_stress
from rotorjax.analyses.stress.fields import MeshField, mesh_mode, mesh_summary
from rotorjax.assembly.loads.loading import ForceFunction
from rotorjax.design import metrics
from rotorjax.design.designs import Grid, Tolerances
from rotorjax.design.fitting import fit_profile, fit_rigidity
from rotorjax.design.goals import Limit, Misfit
from rotorjax.design.optimum import OptimizationError, Optimum, optimize
from rotorjax.design.sensitivity import Sensitivity, sensitivity
from rotorjax.design.study import Study
from rotorjax.design.sweep import sweep
from rotorjax.design.variables import Variable
from rotorjax.errors import ConvergenceError, InputError, RotorWarning
from rotorjax.formats.meshes import read_mesh
from rotorjax.formats.models import load, save
from rotorjax.formats.problems import read_designs
from rotorjax.model.assumed_modes import AssumedModesShaft
from rotorjax.model.bodies import Disk, PointMass, RigidBody
from rotorjax.model.elements import element
from rotorjax.model.links import AveragingLink, Constraint, RigidLink
from rotorjax.model.loads import (
    Bow,
    Centrifugal,
    Force,
    Gravity,
    Impulse,
    Manoeuvre,
    RotatingForce,
    Rub,
    SineForce,
    Skew,
    TableForce,
    Unbalance,
)
from rotorjax.model.materials import Damping, Material
from rotorjax.model.model import Model
from rotorjax.model.nodes import Node, Support
from rotorjax.model.revolved import Blades, FlexibleDisk, Ring
from rotorjax.model.rotors import Rotor
from rotorjax.model.segments import Coupling, Layer, Shaft
from rotorjax.model.structure import Beam, Spring, Superelement
from rotorjax.parts.bearings.bearing import Bearing, JournalBearing, Seal
from rotorjax.parts.solids.mesh import Joint, Mesh, Region

jax.config.update("jax_enable_x64", True)

__all__ = [
    "AssumedModesShaft",
    "AveragingLink",
    "Beam",
    "Bearing",
    "Blades",
    "Bow",
    "Campbell",
    "Centrifugal",
    "CentrifugalStress",
    "ComplexModes",
    "Constraint",
    "ConvergenceError",
    "Coupling",
    "CraigBampton",
    "CriticalSpeeds",
    "Damping",
    "Disk",
    "FlexibleDisk",
    "Floquet",
    "Force",
    "ForceFunction",
    "Gravity",
    "Grid",
    "HarmonicResponse",
    "Impulse",
    "InputError",
    "Instabilities",
    "Joint",
    "JournalBearing",
    "Layer",
    "Limit",
    "Manoeuvre",
    "Material",
    "Mesh",
    "MeshField",
    "Misfit",
    "Model",
    "Node",
    "NormalModes",
    "OptimizationError",
    "Optimum",
    "PeriodicResponse",
    "PointMass",
    "Region",
    "RigidBody",
    "RigidLink",
    "Ring",
    "RotatingForce",
    "Rotor",
    "RotorWarning",
    "Rub",
    "Seal",
    "Sensitivity",
    "Shaft",
    "SineForce",
    "Skew",
    "Spring",
    "StabilityChart",
    "StaticResponse",
    "Study",
    "Superelement",
    "Support",
    "TableForce",
    "Tolerances",
    "TransientResponse",
    "Unbalance",
    "Variable",
    "campbell",
    "centrifugal_stress",
    "critical_speeds",
    "element",
    "energy_shares",
    "estimates",
    "fit_profile",
    "fit_rigidity",
    "floquet",
    "harmonic_response",
    "instabilities",
    "load",
    "mesh_mode",
    "mesh_summary",
    "metrics",
    "optimize",
    "periodic_response",
    "read_designs",
    "read_mesh",
    "save",
    "sensitivity",
    "stability_chart",
    "static_response",
    "sweep",
    "transient_response",
]
