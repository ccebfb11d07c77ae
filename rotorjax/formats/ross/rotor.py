"""One rotor saved by ROSS: its shafts, and the elements on them."""

import re
from collections.abc import Iterator
from itertools import accumulate, count, product, takewhile
from typing import Any

import numpy as np

from rotorjax.errors import InputError, first_of, warn
from rotorjax.formats.ross.keys import CLEARANCE_KEYS, COEFFICIENTS, ROTOR_KEYS, check_keys, check_record
from rotorjax.formats.ross.machinery import MAGNETIC_KEYS, gear_inertias, magnetic_bearing
from rotorjax.formats.ross.records import RossRecord
from rotorjax.formats.ross.versions import NEWEST, ROTOR_TYPES, version_of, warn_of_old_tables
from rotorjax.model.materials import Damping, Material
from rotorjax.model.model import Model
from rotorjax.model.nodes import Node
from rotorjax.model.numbering import as_numbers
from rotorjax.model.part import Named
from rotorjax.model.rotors import Rotor
from rotorjax.parts.bearings.bearing import Bearing
from rotorjax.parts.bodies.disk import Disk
from rotorjax.parts.bodies.point_mass import PointMass
from rotorjax.parts.seals.seal import Seal
from rotorjax.parts.shafts.coupling import Coupling
from rotorjax.parts.shafts.shaft import Layer, Shaft
from rotorjax.parts.structure.modal_damping import ModalDamping

ELEMENT_TITLE = re.compile(r"([A-Z][A-Za-z0-9]*)_(.*)", re.S)
# The start of a class's name -> what its elements are read as.
_CLASSES = {
    "GearElement": "gear",
    "ShaftElement": "shaft",
    "CouplingElement": "coupling",
    "DiskElement": "disk",
    "PointMass": "point_mass",
}


def read_rotor(document: dict[str, Any]) -> tuple[Model, dict[int, RossRecord]]:
    """Returns the rotor, and the tables of its gears by their nodes."""
    reader = _Reader(document)
    parts = reader.parts()
    try:
        model = Model(parts)
    except InputError as error:
        sources = [label for label in reader.sources if f"{error.place}.".startswith(f"{label}.")]
        if not sources:
            raise
        label = max(sources, key=len)
        raise InputError(f"{reader.sources[label]} {error.place[len(label) + 1 :]}".strip(), error.problem) from None
    if any(columns for _, columns in reader.old_tables.values()):
        warn_of_old_tables(reader.old_tables)
    if reader.over_whirl:
        more = f", and so do {len(reader.over_whirl) - 1} more" * (len(reader.over_whirl) > 1)
        warn(
            f"{reader.over_whirl[0]} has a table over `frequency`{more}. Each root reads it at its own, as ROSS does "
            "only with matched_whirl=True; if it runs over the rotor's speed, save it with `speed`"
        )
    return model, reader.gears


class _Reader:
    def __init__(self, document: dict[str, Any]) -> None:
        tables = {
            title: keys for title, keys in document.items() if isinstance(keys, dict) and ELEMENT_TITLE.fullmatch(title)
        }
        self.elements, self.version = [RossRecord(*each) for each in tables.items()], version_of(document)
        if (kind := document.get("rotor_type", "Rotor")) not in ROTOR_TYPES:
            raise InputError("rotor_type", f"is {kind!r}, which is not modelled; save each of its rotors by itself")
        strays = [key for key in document if key not in (*tables, *ROTOR_KEYS) and not key.startswith("_")]
        if strays and self.version <= NEWEST:
            raise InputError(strays[0], "is not an element of a ROSS rotor")
        check_keys("", document, [*tables, *ROTOR_KEYS], self.version)
        # Until version 3, `frequency` was the speed of the rotor.
        self.frequency_is = "whirl_frequencies" if self.version[0] >= 3 else "speeds"
        parameters = document.get("parameters")
        self.parameters = RossRecord("parameters", parameters if isinstance(parameters, dict) else {})
        check_record(self.parameters, "parameters", self.version)
        self.damping = _rayleigh(self.parameters)
        self.gears: dict[int, RossRecord] = {}
        self.old_tables: dict[str, tuple[np.ndarray, dict[str, np.ndarray]]] = {}
        self.over_whirl: list[str] = []  # the tables that have no other axis
        self.materials: dict[tuple[Any, ...], Material] = {}
        # The start of an address -> the table that it came from.
        self.sources: dict[str, str] = {}

    def parts(self) -> list[Named]:
        spans: dict[int, list[RossRecord]] = {}
        parts: list[Named] = []
        for element in self.elements:
            read_as = _read_as(element)
            check_record(element, read_as, self.version)
            if read_as == "magnetic":
                parts.append(magnetic_bearing(element, self._name("bearing", element)))
            elif read_as == "gear":
                self.gears[element.node()] = element
                parts.append(self._disk(element, element.node(), *gear_inertias(element)))
            elif read_as in ("shaft", "coupling"):
                spans.setdefault(element.node(), []).append(element)
            elif read_as == "disk":
                mass, polar, diametral = map(element.number, ("m", "Ip", "Id"))
                parts.append(self._disk(element, element.node(), mass, polar, diametral))
            elif read_as == "point_mass":
                parts += self._point_mass(element)
            else:
                parts.append(self._bearing(element))
        links = [(each.node(), each.node("n_link")) for each in self.elements if each.get("n_link") is not None]
        housings = sorted({far for _, far in links if far > max(spans, default=0) + 1})
        return [*self._shafts(spans, links), *(Node(number=node) for node in housings), *parts, *self._modal_damping()]

    def _shafts(self, spans: dict[int, list[RossRecord]], links: list[tuple[int, int]]) -> Iterator[Named]:
        """Those of a coaxial rotor skip one number between them. Each lies where a bearing joins it to one before."""
        firsts, positions = [n for n in sorted(spans) if n - 1 not in spans], dict[int, float]()
        for index, first in enumerate(firsts or [-1]):
            own = list(takewhile(spans.__contains__, count(first)))
            lengths = (spans[n][0].number("L", 0.0) * spans[n][0].kind.startswith("Shaft") for n in own)
            along = dict(enumerate(accumulate(lengths, initial=0.0), first))
            joints = [
                positions[a] - along[b]
                for link in links
                for a, b in (link, link[::-1])
                if a in positions and b in along
            ]
            if index and not joints and len(self.gears) > 1:
                problem = "ROSS 3.1 does not save the mesh: which gears it joins, its stiffness and its angle"
                raise InputError("", f"has geared shafts, but {problem}; save it with ROSS 3.2")
            if first != len(positions) or (index and not joints):
                problem = "a shaft is one unbroken line from node 0, and a bearing joins each further one to it"
                raise InputError("", f"no shaft element has n = {max(len(positions) - 1, 0)}; {problem}")
            positions |= {node: offset + sum(joints[:1]) for node, offset in along.items()}
            rotor = {"rotor": f"shaft_{index + 1}"} if len(firsts) > 1 else {}
            if rotor:
                yield Rotor(name=rotor["rotor"], origin=[0, 0, positions[first]])
            for n in own:
                segment, *others = self._span(n - index, n, spans[n])
                yield from (segment.changed(**rotor), *others)

    def _modal_damping(self) -> Iterator[Named]:
        """Yields the modal damping, and warns where ROSS lets one kind of damping put another out."""
        ratios = self.parameters.get("modal_damping_ratio")
        damped = first_of(element.title for element in self.elements if _is_damped_span(element))
        if self.damping and damped:
            warn(f"the damping of {damped} and its like is passed over, as ROSS does beside the rotor's alpha or beta")
        if ratios is None:
            if self.parameters.number("default_damping_ratio", 0.0):
                warn("[parameters] default_damping_ratio is passed over, as ROSS does without modal_damping_ratio")
        elif self.damping:
            warn("[parameters] modal_damping_ratio is passed over, as ROSS does beside alpha or beta")
        elif damped:
            warn(f"[parameters] modal_damping_ratio is passed over beside the damping of {damped}; ROSS drops both")
        else:
            self.sources["modal_damping.0"] = "[parameters] modal damping"
            yield ModalDamping(
                ratios=np.ravel(ratios).tolist(), ratio=self.parameters.number("default_damping_ratio", 0.0)
            )

    def _name(self, section: str, element: RossRecord, suffix: str = "") -> str:
        name = (element.tag.strip() or element.kind) + suffix
        while f"{section}.{name}" in self.sources:
            name += "'"
        self.sources[f"{section}.{name}"] = element.title
        return name

    def _span(self, place: int, n: int, elements: list[RossRecord]) -> Iterator[Named]:
        first, *others = elements
        self.sources[f"shaft.{place}"] = first.title
        if others and any(element.kind.startswith("Coupling") for element in elements):
            raise InputError(others[0].title, f"shares n = {n} with {first.title}, but a coupling has no layers")
        if first.kind.startswith("Coupling"):
            yield from self._coupling(n, first)
            return
        length = first.number("L")
        for index, other in enumerate(others):
            self.sources[f"shaft.{place}.layers.{index}"] = other.title
            if abs(other.number("L") - length) > 1e-9 * abs(length):
                problem = f"is {other.number('L')}, but {first.title} between the same nodes has L = {length}"
                raise InputError(f"{other.title} L", problem)
        layers = [Layer(**self._layer(other)) for other in others]
        yield Shaft(length=length, elements=1, layers=layers or None, **self._layer(first))

    def _layer(self, element: RossRecord) -> dict[str, Any]:
        def diameter(near: str, far: str, old: str) -> Any:
            left = element.number(near, element.get(old))
            return left if (right := element.number(far, left)) == left else (left, right)

        if element.get("shear_method_calc", "cowper") != "cowper" and element.get("shear_effects", True):
            warn(f"ROSS's {element.get('shear_method_calc')} shear factor is replaced by Cowper's")
        return {
            "outer_diameter": diameter("odl", "odr", "o_d"),
            "inner_diameter": diameter("idl", "idr", "i_d"),
            "material": self._material(element),
            "axial_force": element.number("axial_force", 0.0) or None,
            "torque": element.number("torque", 0.0) or None,
            "shear": element.get("shear_effects", True),
            "rotary_inertia": element.get("rotary_inertia", True),
            "gyroscopic": element.get("gyroscopic", True),
            # ROSS drops an element's own damping if the rotor has any.
            "damping": self.damping or _rayleigh(element),
        }

    def _material(self, owner: RossRecord) -> Material:
        if not isinstance(keys := owner.get("material"), dict):
            raise InputError(f"{owner.title} material", f"is {keys!r}, but must be a table with rho, E and G_s")
        table = RossRecord("", keys)
        table.title, table.tag, table.kind = f"{owner.title} material", str(table.get("name", "")), "material"
        check_record(table, "material", self.version)
        identity = (table.tag, *map(table.number, ("rho", "E", "G_s")))
        if identity not in self.materials:
            name, (density, young, shear) = self._name("materials", table), identity[1:]
            self.materials[identity] = Material(name=name, density=density, youngs_modulus=young, shear_modulus=shear)
        return self.materials[identity]

    def _disk(self, element: RossRecord, node: int, mass: float, polar: float, diametral: float, end: str = "") -> Disk:
        name, damping = self._name("disk", element, end), self.damping
        return Disk(name=name, node=node, mass=mass, polar_inertia=polar, diametral_inertia=diametral, damping=damping)

    def _coupling(self, n: int, element: RossRecord) -> Iterator[Named]:
        """ROSS's springs join the hubs freedom by freedom, whatever the length: a coupling of no length."""
        springs = [element.number(f"k{kind}_{axis}", 0.0) for kind, axis in product("tr", "xyz")]
        dampers = [element.number(f"c{kind}_{axis}", 0.0) for kind, axis in product("tr", "xyz")]
        lateral, angular = min(springs[:2]), min(springs[3:5])
        yield Coupling(
            lateral_stiffness=lateral,
            axial_stiffness=springs[2],
            angular_stiffness=angular,
            torsional_stiffness=springs[5],
            damping=self.damping,
        )
        for node, side in ((n, "l"), (n + 1, "r")):
            mass, polar = element.number(f"m_{side}"), element.number(f"Ip_{side}")
            yield self._disk(element, node, mass, polar, element.number(f"Id_{side}", 0.0) or polar / 2, f" {side}")
        # ROSS's dampers, and springs that differ in x and y, do not turn with the rotor.
        rest = np.array(springs) - [lateral, lateral, springs[2], angular, angular, springs[5]]
        if self.damping is not None:
            dampers = list(self.damping.beta * rest)
        if rest.any() or any(dampers):
            names = [letter + 2 * direction for letter, direction in product("kc", ("x", "y", "z", "rx", "ry", "rz"))]
            coefficients = dict(zip(names, [*rest, *dampers], strict=True))
            yield Bearing(name=self._name("bearing", element), node=n, to=n + 1, **coefficients)

    def _point_mass(self, element: RossRecord) -> Iterator[Named]:
        if all(element.get(key) is None for key in ("mx", "my", "mz")):
            masses = np.full(3, element.number("m"))
        else:
            masses = np.array([element.number("mx"), element.number("my"), element.number("mz", 0.0)])
        # Gravity is along y, and a bearing has no weight.
        node, mass = element.node(), masses[1]
        yield PointMass(name=self._name("point_mass", element), node=node, mass=mass, damping=self.damping)
        if (rest := masses - mass).any():
            alpha = self.damping.alpha if self.damping else 0.0
            names = [letter + 2 * direction for letter, direction in product("mc", "xyz")]
            coefficients = dict(zip(names, [*rest, *(alpha * rest)], strict=True))
            yield Bearing(name=self._name("bearing", element), node=node, **coefficients)

    def _bearing(self, element: RossRecord) -> Bearing:
        def numbers(key: str) -> np.ndarray:
            return as_numbers(f"{element.title} {key}", element.get(key))

        names = {"speed": "speeds", "frequency": self.frequency_is}
        axes = {name: numbers(key) for key, name in names.items() if element.get(key) is not None}
        axes = {name: axis for name, axis in axes.items() if axis.size > 1}
        shape, coefficients = tuple(axis.size for axis in axes.values()), {}
        for key in COEFFICIENTS:
            if element.get(key) is not None:
                table = numbers(key)
                fits = table.size in (1, np.prod(shape))
                coefficients[key] = table.flat[0] if fits and (table == table.flat[0]).all() else np.squeeze(table)
        tables = {key: each for key, each in coefficients.items() if np.shape(each) == shape != ()}
        if self.version[0] < 3 and len(shape) == 1 and shape[0] > 2:
            self.old_tables[element.title] = next(iter(axes.values())).ravel(), tables
        if tables and list(axes) == ["whirl_frequencies"]:
            self.over_whirl.append(element.title)
        kind: Any = Seal if "Seal" in element.kind else Bearing
        return kind(
            name=self._name(kind.section, element),
            node=element.node(),
            to=None if element.get("n_link") is None else element.node("n_link"),
            interpolation=element.get("interpolation", "pchip"),
            clearance=_clearance(element),
            **(axes if any(map(np.ndim, coefficients.values())) else {}),
            **coefficients,
        )


def _read_as(element: RossRecord) -> str:
    if "Motor" in element.kind:
        raise InputError(element.title, "motors are not read; take it out, and give its torque as a TorqueCurve")
    if element.keys.keys() & MAGNETIC_KEYS or "Magnetic" in element.kind:
        return "magnetic"
    if read_as := first_of(name for start, name in _CLASSES.items() if element.kind.startswith(start)):
        return read_as
    if "kxx" not in element.keys:
        raise InputError(element.title, f"the class {element.kind} is not known, and has no coefficients")
    return "bearing"


def _clearance(element: RossRecord) -> float | None:
    """Returns the least radial clearance of a bearing or a seal, which may have one for each pad."""
    given = [key for key in CLEARANCE_KEYS if element.get(key) not in (None, [])]
    clearances = [float(as_numbers(f"{element.title} {key}", element.get(key)).min()) for key in given]
    return min(clearances, default=None)


def _is_damped_span(element: RossRecord) -> bool:
    if element.kind.startswith("Coupling"):
        return any(element.number(f"c{motion}_{axis}", 0.0) for motion, axis in product("tr", "xyz"))
    return element.kind.startswith("Shaft") and _rayleigh(element) is not None


def _rayleigh(element: RossRecord) -> Damping | None:
    alpha, beta = element.number("alpha", 0.0), element.number("beta", 0.0)
    return Damping(alpha=alpha, beta=beta) if alpha or beta else None
