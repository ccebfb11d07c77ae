"""The reading of ROSS's gears and magnetic bearings."""

import numpy as np

from rotorjax.errors import InputError, warn
from rotorjax.formats.ross.records import RossRecord
from rotorjax.parts.bearings.magnetic import MagneticBearing
from rotorjax.parts.trains.gear_mesh import PRESSURE_ANGLE, GearMesh
from rotorjax_kernels.gear import contact_ratio, tooth_stiffness
from rotorjax_kernels.magnet import magnet_stiffnesses
from rotorjax_kernels.sections import cylinder

# ROSS saves a magnetic bearing under the name of a plain one.
MAGNETIC_KEYS = {"kp_pid", "g0"}
# ROSS's key for each field of a magnetic bearing, in the order of the arguments of `magnet_stiffnesses`.
_MAGNET_KEYS = {"turns": "nw", "pole_area": "ag", "bias_current": "i0", "gap": "g0", "pole_angle": "alpha"}
# The nonlinear options of ROSS's gear mesh, and what a linear mesh lacks of each.
_NONLINEAR_OPTIONS = {"backlash": "its backlash", "square_varying_stiffness": "the change of its stiffness"}


def gear_inertias(gear: RossRecord) -> tuple[float, float, float]:
    """Returns a gear's mass, polar inertia and diametral inertia. With no mass, it is a disk up to its pitch circle."""
    if gear.has("m"):
        return gear.number("m"), gear.number("Ip"), gear.number("Id")
    density = gear.table("material").number("rho")
    disk = cylinder(_pitch_diameter(gear), gear.number("bore_diameter"), gear.number("width"), density)
    return float(disk["mass"]), float(disk["polar_inertia"]), float(disk["diametral_inertia"])


def gear_mesh(mesh: RossRecord, nodes: list[int], gears: list[RossRecord]) -> GearMesh:
    """Returns the mesh between two gears at these nodes, the driving one first, and warns of what it leaves out."""
    if left_out := [text for key, text in _NONLINEAR_OPTIONS.items() if mesh.table(key).get("enable")]:
        warn(f"{mesh.title} is read as a linear mesh, without {' and '.join(left_out)}")
    elif mesh.get("update_mesh_stiffness"):
        warn(f"{mesh.title} is read with its mean stiffness, which ROSS lets change over each tooth")
    if helix := gears[0].number("helix_angle", 0.0):
        warn(f"{mesh.title} is helical, so the results differ from ROSS's, whose mesh is strained by a rigid tilt")
    pressure_angle, driven_pressure_angle = (gear.number("pr_angle", PRESSURE_ANGLE) for gear in gears)
    if not np.isclose(pressure_angle, driven_pressure_angle, rtol=1e-3):
        warn(f"{mesh.title} joins gears of unlike pressure angles; that of the driving gear is taken, as in ROSS")
    diameters = np.array([_pitch_diameter(gear) for gear in gears])
    is_given = mesh.has("gear_mesh_stiffness")
    stiffness = mesh.number("gear_mesh_stiffness") if is_given else _stiffness_of_teeth(mesh, gears)
    # ROSS's damping ratio is that of the two polar inertias on the teeth's spring, along the line of action.
    base_radii = diameters * np.cos(pressure_angle) / 2
    equivalent_mass = 1 / (base_radii**2 / [gear_inertias(gear)[1] for gear in gears]).sum()
    return GearMesh(
        nodes=nodes,
        teeth=[round(gear.number("n_teeth")) for gear in gears],
        pitch_diameters=diameters,
        angle=mesh.number("orientation_angle", 0.0),
        pressure_angle=pressure_angle,
        helix_angle=helix or None,
        stiffness=stiffness,
        damping=2 * mesh.number("mesh_damping_ratio", 0.0) * np.sqrt(stiffness * equivalent_mass) or None,
    )


def _stiffness_of_teeth(mesh: RossRecord, gears: list[RossRecord]) -> float:
    """Returns ROSS's estimate of a mesh's mean stiffness. The face width and the module are the driving gear's."""
    driver = gears[0]
    if driver.has("width"):
        width = driver.number("width")
    elif driver.get("bore_diameter"):
        density = driver.table("material").number("rho")
        unit_width = cylinder(_pitch_diameter(driver), driver.number("bore_diameter"), 1.0, density)
        width = driver.number("m") / float(unit_width["mass"])
    else:
        problem = f"is missing, and {driver.title} has neither a width nor a bore_diameter to compute it from"
        raise InputError(f"{mesh.title} gear_mesh_stiffness", problem)
    driver_radius, driven_radius = (_pitch_diameter(gear) / 2 for gear in gears)
    modules = [_pitch_diameter(gear) / gear.number("n_teeth") for gear in gears]
    addenda = [module * gear.number("addendum_coeff", 1.0) for module, gear in zip(modules, gears, strict=True)]
    pairs_in_contact = contact_ratio(
        driver_radius, driven_radius, addenda[0], addenda[1], modules[0], driver.number("pr_angle", PRESSURE_ANGLE)
    )
    return float(tooth_stiffness(pairs_in_contact, width, *(gear.table("material").number("E") for gear in gears)))


def magnetic_bearing(element: RossRecord, name: str) -> MagneticBearing:
    """Returns a magnetic bearing with its PID controller. The amplifier's and the sensor's gains go into the PID's."""
    magnets = {field: element.number(key) for field, key in _MAGNET_KEYS.items()}
    # Either gain may be given for x and y apart.
    loop_gains = np.unique(element.numbers("k_amp", 1) * element.numbers("k_sense", 1))
    if len(loop_gains) > 1:
        raise InputError(element.title, "has other gains in x than in y, which is not modelled")
    kp, ki, kd = (loop_gains[0] * element.number(f"{key}_pid", 0.0) for key in ("kp", "ki", "kd"))
    filter_frequency = element.number("n_f", 1e4)
    if element.has("frequency") and element.has("kxx"):
        # The saved table is all that shows whether the bearing had a controller other than its PID.
        frequencies, saved = element.numbers("frequency").ravel(), element.numbers("kxx").ravel()
        force_per_current, force_per_motion = magnet_stiffnesses(*magnets.values())
        derivative = 1j * frequencies / (1 + 1j * frequencies / filter_frequency)
        of_pid = force_per_current * (kp + kd * derivative.real) - force_per_motion
        if of_pid.shape == saved.shape and np.abs(of_pid - saved).max() > 1e-3 * np.abs(saved).max():
            problem = "has a table that its PID gains do not give, and ROSS does not save another transfer function"
            raise InputError(element.title, f"{problem}; write it in a native file, as numerator and denominator")
    sensor = element.node("sensor_node") if element.has("sensor_node") else element.node()
    return MagneticBearing(
        name=name,
        node=element.node(),
        to=element.linked_node(),
        sensor=None if sensor == element.node() else sensor,
        turns=magnets["turns"],
        pole_area=magnets["pole_area"],
        bias_current=magnets["bias_current"],
        gap=magnets["gap"],
        pole_angle=magnets["pole_angle"],
        kp=kp,
        ki=ki or None,
        kd=kd or None,
        filter_frequency=filter_frequency if kd else None,
    )


def _pitch_diameter(gear: RossRecord) -> float:
    """Returns a gear's pitch diameter. As in ROSS, a base diameter overrides a module, and either a given one."""
    if gear.has("base_diameter"):
        return float(gear.number("base_diameter") / np.cos(gear.number("pr_angle", PRESSURE_ANGLE)))
    return gear.number("module") * gear.number("n_teeth") if gear.get("module") else gear.number("pitch_diameter")
