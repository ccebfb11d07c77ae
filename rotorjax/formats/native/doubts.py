"""Numbers in a native file whose unit was probably forgotten. A bare number stays SI, so each gets only a warning."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from rotorjax.errors import warn
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants
from rotorjax.units.parsing import UNIT_SYSTEMS, conversion, is_us_unit

# The units that people mean when they leave one out, the most usual first.
LIKELY = {
    "m": ("mm", "in", "µm"),
    "Pa": ("MPa", "GPa", "psi"),
    "kg/m^3": ("g/cm^3", "lb/in^3", "kg/mm^3", "t/mm^3"),
    "N/m": ("MN/m", "N/mm"),
    "rad/s": ("rpm",),
    "rad": ("deg",),
    "kg*m": ("g*mm", "oz*in"),
}
# Beyond what any machine has: a part's size, in m and beside the rotor's length; the speed of a rim, in m/s.
LARGEST, MOST_BESIDE_LENGTH, FASTEST_RIM = 25.0, 50.0, 800.0
# On its bearings, a rotor with this frequency in rad/s would sag by a quarter of a metre.
SOFTEST = 6.0
# A share of the radius. The loss of a fan blade comes to about a hundredth.
MOST_OFF_CENTRE = 0.05
# Of a shaft's material, from plastics to one that is meant to be rigid; and the densities of common ones.
MODULI, DENSITIES = (1e8, 1e16), (2000.0, 20000.0)
LEAST_DENSITY = 30.0
# A file is in US units if at least this share of its values say so. Fewer may be a drawing's inches in an SI file.
LEAST_US_SHARE = 0.25


class Written(NamedTuple):
    """What stood at one place of the file."""

    size: float  # the largest magnitude, in SI
    unit: str
    written: str  # the unit that it had there, or ""


class Doubt(NamedTuple):
    place: str
    reason: str
    likely: str


class _Machine(NamedTuple):
    """Rough figures, from the outlines of its parts."""

    length: float
    radius: float
    mass: float


def warn_of_doubts(model: Model | None, values: Mapping[str, Written]) -> None:
    """One warning for each key and likely unit. Without a model, the values are only compared with each other."""
    if is_in_own_units(values):
        return
    implausible = _implausible(model, values) if model else ()
    # Of two doubts about one value, the later is kept.
    doubts = {each.place: each for each in (*implausible, *_bare_in_us_file(values), *_bare_among_others(values))}
    groups: dict[tuple[str, str], list[Doubt]] = {}
    for doubt in doubts.values():
        groups.setdefault((_key(doubt.place), doubt.likely), []).append(doubt)
    for first, *others in groups.values():
        value = values[first.place]
        read = f"{value.size:.6g} {value.unit}"
        said = f"comes to {read}" if value.written else f"has no unit, so it is read as {read}"
        remedy = (
            f"is it in {first.likely}? Give it its unit" if first.likely and not value.written else "check its unit"
        )
        warn(f"{first.place} {said}, {first.reason}; {remedy}" + f", and likewise {len(others)} more" * bool(others))


def is_in_own_units(values: Mapping[str, Written]) -> bool:
    """Whether all is bare and in one other consistent system, as in a deck: mm, t and s, or in, lbf and s."""
    if any(each.written for each in values.values()):
        return False
    for place, modulus in values.items():
        if place.endswith(".youngs_modulus") and modulus.size < 2e8:
            density = values.get(place.replace(".youngs_modulus", ".density"))
            if density is None or density.size < 0.01:
                return True
    return False


def _key(place: str) -> str:
    return next(word for word in reversed(place.split(".")) if not word.isdecimal())


def _bare_among_others(values: Mapping[str, Written]) -> Iterator[Doubt]:
    """Unless it is of the same size as they are when it is read in SI, and not in their unit."""
    alike: dict[tuple[str, str], list[Written]] = {}
    for place, each in values.items():
        if each.written and each.size:
            for key in (_key(place), ""):
                alike.setdefault((each.unit, key), []).append(each)
    middle = {key: sorted(each)[len(each) // 2] for key, each in alike.items()}
    for place, each in values.items():
        like = middle.get((each.unit, _key(place))) or middle.get((each.unit, ""))
        if like is not None and each.unit and each.size and not each.written:
            scale, ratio = conversion(like.written, like.unit), each.size / like.size
            if scale != 1 and (0.01 < scale < 100 or abs(np.log(ratio * scale)) < abs(np.log(ratio))):
                yield Doubt(place, f"though like values are in {like.written}", like.written)


def _bare_in_us_file(values: Mapping[str, Written]) -> Iterator[Doubt]:
    """Whoever writes inches and pounds hardly means kilograms by a bare mass, even if it is the file's only one."""
    us_units = {unit: us for unit, us in UNIT_SYSTEMS["us"].items() if us != UNIT_SYSTEMS["metric"].get(unit)}
    measured = {place: value for place, value in values.items() if value.size and value.unit in us_units}
    are_us = [is_us_unit(value.written) for value in measured.values() if value.written]
    bare = {place: value for place, value in measured.items() if not value.written}
    # No material has such a density in US units, so its writer knows that a bare number is SI.
    knows_si = any(_key(place) == "density" and value.size >= LEAST_DENSITY for place, value in bare.items())
    if 2 * sum(are_us) > len(are_us) and sum(are_us) >= LEAST_US_SHARE * len(measured) and not knows_si:
        for place, value in bare.items():
            yield Doubt(place, "though the file is in US units", us_units[value.unit])


def _implausible(model: Model, values: Mapping[str, Written]) -> Iterator[Doubt]:
    layout = layout_of(model)
    if not layout.lines:
        return
    machine, numbers = _machine(model), np.asarray(model.numbers)
    bearings = [layout.labels[index] for index in layout.having(lambda part: part.is_radial_bearing(numbers))]
    soft = SOFTEST**2 * machine.mass
    stiffness = {
        label: max(values.get(f"{label}.{key}", Written(0, "", "")).size for key in ("kxx", "kyy"))
        for label in bearings
    }
    shafts = (layout.parts[piece.part] for line in layout.lines.values() for piece in line.pieces)
    # A layer may be a sleeve with mass alone.
    materials = {
        f"materials.{x.material.name}"
        for x in shafts
        if getattr(x, "material", None) and not getattr(x, "layers", None)
    }
    # With a size or a material that is wrong, the rest would be measured against nonsense.
    first = [*_of_sizes(values, machine), *_of_materials(values, materials)]
    yield from first
    for place, (size, unit, written) in () if first else values.items():
        owner, _, key = place.rpartition(".")
        if written or not size:
            continue
        if key in ("kxx", "kyy") and owner in bearings and 0 < stiffness[owner] < soft:
            if len(bearings) <= 2 or sum(stiffness.values()) < soft:
                reason = f"which cannot carry a rotor of about {machine.mass:.2g} kg"
                yield Doubt(place, reason, _likely(size, unit, 100 * soft, 1e6 * soft))
        elif key.endswith("speeds") and size * machine.radius > FASTEST_RIM:
            yield Doubt(place, f"at which the rotor's rim would move at {size * machine.radius:.0f} m/s", "rpm")
        elif unit == "kg*m" and size > MOST_OFF_CENTRE * machine.mass * machine.radius:
            yield Doubt(place, "which would put the centre of mass far off the axis", "g*mm")
        elif unit == "rad" and size > 2 * np.pi + 1e-3:
            yield Doubt(place, "which is more than a turn", "deg")
        elif key == "clearance" and size > 0.2 * machine.radius:
            yield Doubt(
                place, "which is a fifth of the rotor's radius or more", _likely(size, unit, 0, 0.01 * machine.radius)
            )


def _of_sizes(values: Mapping[str, Written], machine: _Machine) -> Iterator[Doubt]:
    most = min(LARGEST, MOST_BESIDE_LENGTH * machine.length)
    for place, (size, unit, _) in values.items():
        if unit == "m" and _key(place).endswith(("diameter", "radius", "width", "thickness")) and size > most:
            yield Doubt(
                place, "which no machine of this size has", _likely(size, unit, 1e-4, min(most / 5, machine.length))
            )


def _of_materials(values: Mapping[str, Written], materials: set[str]) -> Iterator[Doubt]:
    for place, (size, unit, written) in values.items():
        owner, _, key = place.rpartition(".")
        # A forgotten unit only ever makes a modulus smaller.
        if owner in materials and key.endswith("modulus") and (size < MODULI[0] or (written and size > MODULI[1])):
            yield Doubt(place, "which no shaft's material has", _likely(size, unit, 1e10, 5e11))
        # A shaft that is meant to have no mass often has some tiny density.
        elif (
            owner in materials
            and key == "density"
            and size < LEAST_DENSITY
            and (likely := _likely(size, unit, *DENSITIES))
        ):
            yield Doubt(place, "which is nearly nothing", likely)


def _likely(size: float, unit: str, least: float, most: float) -> str:
    """The first usual unit in which it would lie between these, or ""."""
    return next((each for each in LIKELY[unit] if least <= size * conversion(each, unit) <= most), "")


def _machine(model: Model) -> _Machine:
    layout, values = layout_of(model), with_constants(np.asarray(model.numbers))
    mass, radii = 0.0, [0.0]
    for part in layout.parts:
        for outline in part.outlines(values):
            along, radius = np.asarray(outline.along), np.asarray(outline.radii)
            ahead, beyond = np.roll(along, -1), np.roll(radius, -1)
            volume = np.pi / 3 * abs(((ahead - along) * (radius**2 + radius * beyond + beyond**2)).sum())
            material = layout.materials.get(outline.material or "")
            mass += volume * (values[material.density] if material else 0.0)
            radii.append(radius.max())
        if not part.is_bearing and (own := getattr(part, "mass", None)) is not None and np.ndim(own) == 0:
            mass += values[own]
            if (polar := getattr(part, "polar_inertia", None)) is not None and values[own] > 0:
                radii.append(np.sqrt(2 * values[polar] / values[own]))
    length = max(float(line.positions(values)[-1]) for line in layout.lines.values())
    return _Machine(length, max(radii) or length, mass or np.nan)
