"""Rotors saved by ROSS, from version 1 to version 3, as TOML or JSON."""

import re
from collections.abc import Iterator
from itertools import accumulate, count, product, takewhile
from typing import Any

import numpy as np

from rotorjax.errors import InputError, warn
from rotorjax.formats.ross_machinery import MAGNETIC_KEYS, gear_inertias, gear_mesh, magnetic_bearing
from rotorjax.formats.ross_records import RossRecord
from rotorjax.formats.ross_versions import KNOWN, NEWEST, ROTOR_TYPES, check_keys, version_of, warn_of_old_tables
from rotorjax.model.materials import Damping, Material
from rotorjax.model.model import Model, own_parts
from rotorjax.model.nodes import Node
from rotorjax.model.numbering import as_numbers
from rotorjax.model.part import Named
from rotorjax.model.rotors import Rotor
from rotorjax.model.segments import Segment
from rotorjax.parts.bearings.bearing import Bearing
from rotorjax.parts.bodies.disk import Disk
from rotorjax.parts.bodies.point_mass import PointMass
from rotorjax.parts.seals.seal import Seal
from rotorjax.parts.shafts.coupling import Coupling
from rotorjax.parts.shafts.shaft import Layer, Shaft
from rotorjax.parts.structure.modal_damping import ModalDamping

_TABLE = re.compile(r"([A-Z][A-Za-z0-9]*)_(.*)", re.S)
_COEFFICIENTS = [letter + pair for letter, pair in product("kcm", ("xx", "xy", "yx", "yy", "zz"))]


def is_ross(document: dict[str, Any]) -> bool:
    tables = [title for title, keys in document.items() if isinstance(keys, dict)]
    return "ross_version" in document or any(map(_TABLE.fullmatch, tables))


def read_ross(document: dict[str, Any]) -> Model:
    return Model(_train(document, [])[0]) if document.get("rotor_type") == "MultiRotor" else _rotor(document)[0]


def _train(document: dict[str, Any], before: list[Named]) -> tuple[list[Named], dict[int, RossRecord]]:
    """Its parts, whose nodes count on from those `before`; and its gears, by the nodes that it gives them itself."""
    first = max(Model(before).nodes) + 1 if before else 0
    if document.get("rotor_type") != "MultiRotor":
        model, gears = _rotor(document)
        return _moved(model, first, before), gears
    mesh, rotors = RossRecord("multi_rotor", document.get("multi_rotor", {})), document.get("rotors", {})
    if not all(isinstance(rotors.get(key), dict) for key in ("driving", "driven")):
        raise InputError("rotors", "must have the tables driving and driven")
    driving, near = _train(rotors["driving"], before)
    driven, far = _train(rotors["driven"], [*before, *driving])
    nodes, offset = mesh.get("coupled_nodes"), max(Model([*before, *driving]).nodes) + 1 - first
    if not (isinstance(nodes, list) and len(nodes) == 2 and nodes[0] in near and nodes[1] in far):
        raise InputError(f"{mesh.title} coupled_nodes", f"is {nodes!r}, but must name a gear's node on each rotor")
    joint = gear_mesh(mesh, [first + nodes[0], first + offset + nodes[1]], [near[nodes[0]], far[nodes[1]]])
    return [*driving, *driven, joint], near | {offset + node: gear for node, gear in far.items()}


def _moved(model: Model, first: int, before: list[Named]) -> list[Named]:
    """As a rotor of its own, with other numbers for its nodes, and with names that are still free."""
    if any(isinstance(part, Rotor) for part in model.parts):
        raise InputError("rotors", "has a coaxial rotor in a geared train, which is not read")
    rotor = f"shaft_{sum(isinstance(part, Rotor) for part in before) + 1}"
    parts: list[Named] = [Rotor(name=rotor, first_node=first)]
    for part in (_renamed(part, rotor) if before else part for part in own_parts(model)):
        changes: dict[str, Any] = {
            key: first + x for key, x in part.given().items() if key in ("node", "to", "sensor", "number")
        }
        parts.append(part.changed(**changes, **{"rotor": rotor} if isinstance(part, Segment) else {}))
    return parts


def _renamed(part: Any, suffix: str) -> Any:
    changes = {key: _renamed(x, suffix) for key, x in part.given().items() if isinstance(x, Material)}
    changes |= {"layers": [_renamed(x, suffix) for x in part.layers]} if getattr(part, "layers", None) else {}
    return part.changed(**changes, **{"name": f"{part.name} of {suffix}"} if getattr(part, "name", None) else {})


def _rotor(document: dict[str, Any]) -> tuple[Model, dict[int, RossRecord]]:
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
        tables = {title: keys for title, keys in document.items() if isinstance(keys, dict) and _TABLE.fullmatch(title)}
        self.elements, self.version = [RossRecord(*each) for each in tables.items()], version_of(document)
        if (kind := document.get("rotor_type", "Rotor")) not in ROTOR_TYPES:
            raise InputError("rotor_type", f"is {kind!r}, which is not modelled; save each of its rotors by itself")
        known = [*tables, "parameters", "ross_version", "rotor_type", *(key for key in document if key[:1] == "_")]
        check_keys("", document, known, self.version)
        # Until version 3, `frequency` was the speed of the rotor.
        self.frequency_is = "whirl_frequencies" if self.version[0] >= 3 else "speeds"
        parameters = document.get("parameters")
        self.parameters = RossRecord("parameters", parameters if isinstance(parameters, dict) else {})
        for each in (self.parameters, *self.elements):
            if self.version > NEWEST and each.kind in KNOWN:
                check_keys(each.title, each.keys, KNOWN[each.kind], self.version)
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
            if "Motor" in element.kind:
                raise InputError(
                    element.title, "motors are not read; take it out, and give its torque as a TorqueCurve"
                )
            if element.keys.keys() & MAGNETIC_KEYS or "Magnetic" in element.kind:
                parts.append(magnetic_bearing(element, self._name("bearing", element)))
            elif element.kind.startswith("GearElement"):
                self.gears[element.node()] = element
                parts.append(self._disk(element, element.node(), *gear_inertias(element)))
            elif element.kind.startswith(("ShaftElement", "CouplingElement")):
                spans.setdefault(element.node(), []).append(element)
            elif element.kind.startswith("DiskElement"):
                mass, polar, diametral = map(element.number, ("m", "Ip", "Id"))
                parts.append(self._disk(element, element.node(), mass, polar, diametral))
            elif element.kind.startswith("PointMass"):
                parts += self._point_mass(element)
            elif "kxx" in element.keys:
                parts.append(self._bearing(element))
            else:
                raise InputError(element.title, f"the class {element.kind} is not known, and has no coefficients")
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
        """ROSS takes it only where the rotor has no other damping in proportion."""
        ratios, others = (
            self.parameters.get("modal_damping_ratio"),
            self.damping or any(_rayleigh(each) for each in self.elements if each.kind.startswith("Shaft")),
        )
        if ratios is not None and others:
            warn("[parameters] modal_damping_ratio is passed over, as ROSS does beside alpha or beta")
        elif ratios is not None:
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
        for key in _COEFFICIENTS:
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
            **(axes if any(map(np.ndim, coefficients.values())) else {}),
            **coefficients,
        )


def _rayleigh(element: RossRecord) -> Damping | None:
    alpha, beta = element.number("alpha", 0.0), element.number("beta", 0.0)
    return Damping(alpha=alpha, beta=beta) if alpha or beta else None
