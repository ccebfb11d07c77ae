"""ROSS's gears and magnetic bearings."""

import numpy as np

from rotorjax.errors import InputError, warn
from rotorjax.formats.ross.records import RossRecord
from rotorjax.model.fields import Number
from rotorjax.model.numbering import as_numbers
from rotorjax.parts.bearings.magnetic import MagneticBearing
from rotorjax.parts.trains.gear_mesh import PRESSURE_ANGLE, GearMesh
from rotorjax_kernels.gear import contact_ratio, tooth_stiffness
from rotorjax_kernels.magnet import magnet_stiffnesses
from rotorjax_kernels.sections import cylinder

# ROSS saves a magnetic bearing under the name of a plain one.
MAGNETIC_KEYS = {"kp_pid", "g0"}
_MAGNETS = {"turns": "nw", "pole_area": "ag", "bias_current": "i0", "gap": "g0", "pole_angle": "alpha"}
_LEFT_OUT = {"backlash": "its backlash", "square_varying_stiffness": "the change of its stiffness"}


def gear_inertias(gear: RossRecord) -> tuple[float, float, float]:
    """The mass, and the polar and the diametral inertia. A gear that has none is a disk up to its pitch circle."""
    if gear.get("m") is not None:
        return gear.number("m"), gear.number("Ip"), gear.number("Id")
    density = gear.table("material").number("rho")
    found = cylinder(_pitch_diameter(gear), gear.number("bore_diameter"), gear.number("width"), density)
    return float(found["mass"]), float(found["polar_inertia"]), float(found["diametral_inertia"])


def gear_mesh(mesh: RossRecord, nodes: list[int], gears: list[RossRecord]) -> GearMesh:
    if left_out := [text for key, text in _LEFT_OUT.items() if mesh.table(key).get("enable")]:
        warn(f"{mesh.title} is read as a linear mesh, without {' and '.join(left_out)}")
    elif mesh.get("update_mesh_stiffness"):
        warn(f"{mesh.title} is read with its mean stiffness, which ROSS lets change over each tooth")
    if helix := gears[0].number("helix_angle", 0.0):
        warn(f"{mesh.title} is helical, so the results differ from ROSS's, whose mesh is strained by a rigid tilt")
    pressure, other_pressure = (gear.number("pr_angle", PRESSURE_ANGLE) for gear in gears)
    if not np.isclose(pressure, other_pressure, rtol=1e-3):
        warn(f"{mesh.title} joins gears of unlike pressure angles; that of the driving gear is taken, as in ROSS")
    diameters = np.array([_pitch_diameter(gear) for gear in gears])
    is_given = mesh.get("gear_mesh_stiffness") is not None
    stiffness = mesh.number("gear_mesh_stiffness") if is_given else _stiffness_of_teeth(mesh, gears)
    mass = 1 / ((diameters * np.cos(pressure) / 2) ** 2 / [gear_inertias(gear)[1] for gear in gears]).sum()
    return GearMesh(
        nodes=nodes,
        teeth=[round(gear.number("n_teeth")) for gear in gears],
        pitch_diameters=diameters,
        angle=mesh.number("orientation_angle", 0.0),
        pressure_angle=pressure,
        helix_angle=helix or None,
        stiffness=stiffness,
        damping=2 * mesh.number("mesh_damping_ratio", 0.0) * np.sqrt(stiffness * mass) or None,
    )


def _stiffness_of_teeth(mesh: RossRecord, gears: list[RossRecord]) -> float:
    """Returns ROSS's estimate of a mesh's mean stiffness. The face width and the module are the driving gear's."""
    driver = gears[0]
    if driver.get("width") is not None:
        width = driver.number("width")
    elif driver.get("bore_diameter"):
        density = driver.table("material").number("rho")
        unit_width = cylinder(_pitch_diameter(driver), driver.number("bore_diameter"), 1.0, density)
        width = driver.number("m") / float(unit_width["mass"])
    else:
        problem = f"is missing, and {driver.title} has neither a width nor a bore_diameter to compute it from"
        raise InputError(f"{mesh.title} gear_mesh_stiffness", problem)
    first, second = (_pitch_diameter(gear) / 2 for gear in gears)
    modules = [_pitch_diameter(gear) / gear.number("n_teeth") for gear in gears]
    addenda = [module * gear.number("addendum_coeff", 1.0) for module, gear in zip(modules, gears, strict=True)]
    pairs = contact_ratio(first, second, addenda[0], addenda[1], modules[0], driver.number("pr_angle", PRESSURE_ANGLE))
    return float(tooth_stiffness(pairs, width, *(gear.table("material").number("E") for gear in gears)))


def magnetic_bearing(element: RossRecord, name: str) -> MagneticBearing:
    magnets: dict[str, Number] = {key: element.number(theirs) for key, theirs in _MAGNETS.items()}
    gains = np.unique(
        np.prod(
            np.broadcast_arrays(
                *(as_numbers(f"{element.title} {key}", element.get(key, 1)) for key in ("k_amp", "k_sense"))
            ),
            0,
        )
    )
    if len(gains) > 1:
        raise InputError(element.title, "has other gains in x than in y, which is not modelled")
    kp, ki, kd = (gains[0] * element.number(f"{key}_pid", 0.0) for key in ("kp", "ki", "kd"))
    corner = element.number("n_f", 1e4)
    if element.get("frequency") is not None and element.get("kxx") is not None:
        rates, table = (as_numbers(f"{element.title} {key}", element.get(key)).ravel() for key in ("frequency", "kxx"))
        current, position = magnet_stiffnesses(*magnets.values())
        own = current * (kp + kd * (1j * rates / (1 + 1j * rates / corner)).real) - position
        if own.shape == table.shape and abs(own - table).max() > 1e-3 * abs(table).max():
            problem = "has a table that its PID gains do not give, and ROSS does not save another transfer function"
            raise InputError(element.title, f"{problem}; write it in a native file, as numerator and denominator")
    sensor = element.node("sensor_node") if element.get("sensor_node") is not None else element.node()
    return MagneticBearing(
        name=name,
        node=element.node(),
        to=None if element.get("n_link") is None else element.node("n_link"),
        sensor=None if sensor == element.node() else sensor,
        **magnets,
        kp=kp,
        ki=ki or None,
        kd=kd or None,
        filter_frequency=corner if kd else None,
    )


def _pitch_diameter(gear: RossRecord) -> float:
    """As in ROSS, a base diameter comes first."""
    if gear.get("base_diameter") is not None:
        return float(gear.number("base_diameter") / np.cos(gear.number("pr_angle", PRESSURE_ANGLE)))
    return gear.number("module") * gear.number("n_teeth") if gear.get("module") else gear.number("pitch_diameter")
