"""Metrics from text, optimisation problems from TOML, and designs from CSV."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from rotorjax.design.addresses import unit_of
from rotorjax.design.designs import MOST_DESIGNS
from rotorjax.design.goals import Limit, Misfit
from rotorjax.design.measure import Metric
from rotorjax.design.metrics import KINDS_OF_METRIC
from rotorjax.design.variables import Variable
from rotorjax.errors import InputError, first_of, suggest
from rotorjax.files import read_text
from rotorjax.formats.csv.columns import CsvTable, split_title
from rotorjax.formats.models import load, parsed
from rotorjax.formats.native.reading import Reader, as_table, check_format
from rotorjax.model.fields import Quantity
from rotorjax.model.model import Model
from rotorjax.units.parsing import check_speed, has_unit, to_si

BOUNDS = "at_least", "at_most", "equal_to"
SETTINGS = "tolerance", "max_iterations", "starts"


def spaced(place: str, text: str, unit: str) -> np.ndarray:
    """From START:STOP:COUNT, or with :log after it. The ends may have units."""
    *words, log = text.split(":") if text.endswith(":log") else [*text.split(":"), ""]
    if len(words) != 3 or not words[2].strip().isdecimal() or not 1 <= int(words[2]) <= MOST_DESIGNS:
        raise InputError(place, f"is {text!r}; write START:STOP:COUNT or START:STOP:COUNT:log, such as '30 mm:50 mm:5'")
    start, stop = (to_si(place, word, unit) for word in words[:2])
    if start and stop and has_unit(words[0]) != has_unit(words[1]):
        raise InputError(place, f"is {text!r}; give both ends a unit, or neither")
    if int(words[2]) == 1 and start != stop:
        raise InputError(place, f"is {text!r}; COUNT includes both ends")
    if not np.isfinite([start, stop]).all() or (log and min(start, stop) <= 0):
        raise InputError(place, f"is {text!r}; its ends must be finite{' and positive' * bool(log)}")
    return (np.geomspace if log else np.linspace)(start, stop, int(words[2]))


def metric_of_text(place: str, text: str) -> Metric:
    """From "frequency:mode=1,speed=3000 rpm"."""
    name, _, rest = text.partition(":")
    keys: dict[str, Any] = {}
    for setting in filter(None, map(str.strip, rest.split(","))):
        key, equals, value = (word.strip() for word in setting.partition("="))
        if not equals or key in keys:
            raise InputError(place, f"is {text!r}; write NAME:KEY=VALUE,KEY=VALUE, with each key once")
        if key.endswith("speed"):
            for end in value.split(":")[:2]:
                check_speed(f"{place}.{key}", end)
        keys[key] = int(value) if value.isdecimal() else {"true": True, "false": False}.get(value, value)
    return _metric(Reader(Path()), keys | {"result": name.strip()}, place)


def read_problem(path: Path) -> tuple[Path, dict[str, Any]]:
    """The model's file, and the arguments of `optimize`."""
    text, reader = read_text(path), Reader(path.parent)
    try:
        document = parsed(text)
        if not isinstance(document.get("model"), str):
            raise InputError(
                "model", "is missing; a problem file names its model's file, as the manual's page on design shows"
            )
        check_format(document, ["model", "variable", "minimize", "maximize", "limit", *SETTINGS])
        model = load(source := path.parent / document["model"])
        found: dict[str, Any] = {key: document[key] for key in SETTINGS if key in document}
        found["variables"] = [_variable(model, *each) for each in _tables(document, "variable")]
        found["limits"] = [_limit(reader, *each) for each in _tables(document, "limit")]
        for key in {"minimize", "maximize"} & document.keys():
            keys = dict(as_table(key, document[key]))
            target, metric = keys.pop("target", None), _metric(reader, keys, key)
            found[key] = (
                metric if target is None else Misfit(metric, reader.numbers(target, metric.unit, f"{key}.target"))
            )
    except InputError as error:
        raise error.within(str(path)) from None
    return source, found | {"model": model}


def read_designs(path: str | Path, model: Model) -> dict[str, np.ndarray]:
    """A table for `sweep`, from a CSV file with a header such as `shaft.0.length [mm], bearing.*.kxx [MN/m]`."""
    sections = {address.partition(".")[0] for address in model.addresses} | {"*"}

    def is_header(titles: list[str]) -> bool:
        addresses = ["." in title and title.partition(".")[0].lower() in sections for title in titles if title]
        return any(addresses) and 2 * sum(addresses) >= len(addresses)

    def column(title: str) -> tuple[str, str]:
        address = split_title(title)[0]
        return address, unit_of(model, address)

    table = CsvTable(Path(path), is_header, column, ", ".join(model.addresses[:2]))
    return {address: each.values for address, each in table.numbers().items()}


def _tables(document: dict[str, Any], section: str) -> list[tuple[dict[str, Any], str]]:
    if not isinstance(tables := document.get(section, []), list):
        raise InputError(section, f"must be a list of tables; write [[{section}]] with double brackets")
    return [(dict(as_table(f"{section}.{index}", table)), f"{section}.{index}") for index, table in enumerate(tables)]


def _metric(reader: Reader, keys: dict[str, Any], place: str) -> Metric:
    keys = dict(keys)
    if not isinstance(name := keys.pop("result", None), str) or name not in KINDS_OF_METRIC:
        raise InputError(place, f"has the result {name!r}; {suggest(name, KINDS_OF_METRIC)}")
    kind = KINDS_OF_METRIC[name]
    for key, value in keys.items():
        if isinstance(field := kind.schema().get(key), Quantity) and isinstance(value, str) and ":" in value:
            keys[key] = spaced(f"{place}.{key}", value, field.unit)
    metric: Metric = reader.part(kind, keys, place)
    metric.checked()
    return metric


def _limit(reader: Reader, keys: dict[str, Any], place: str) -> Limit:
    bounds = {key: keys.pop(key) for key in BOUNDS if key in keys}
    metric = _metric(reader, keys, place)
    return Limit(metric, **{key: reader.numbers(value, metric.unit, f"{place}.{key}") for key, value in bounds.items()})


def _variable(model: Model, keys: dict[str, Any], place: str) -> Variable:
    known = [field.name for field in fields(Variable)]
    if (key := first_of(keys.keys() - known)) is not None:
        raise InputError(f"{place}.{key}", f"is not a key of a variable; {suggest(key, known)}")
    for key, kinds in zip(known, [str | list, *[str | int | float] * 2, bool, bool], strict=True):
        if not isinstance(keys.get(key, False if kinds is bool else None), kinds):
            raise InputError(f"{place}.{key}", f"is {keys[key]!r}, which it cannot be" if key in keys else "is missing")
    for key in ("low", "high"):
        if isinstance(keys[key], str):
            keys[key] = to_si(
                f"{place}.{key}", keys[key], "" if keys.get("relative") else unit_of(model, keys["address"])
            )
    return Variable(**keys)
