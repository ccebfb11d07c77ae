"""Run `python tests/releases.py FOLDER` at a release, to record its interface, its titles and keys, and some files.

Records that the folder has are kept. So to add a new kind to an older release, put that release's code on PYTHONPATH.
"""

import dataclasses
import inspect
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import typer.main

import rotorjax as rj
from helpers import written
from rotorjax.cli import application

RELEASES = Path(__file__).parent / "released"
MODELS = "two_disk", "overhung_pump", "bladed_rotor", "stepped_shaft"
GRID = {"disk.0.mass": np.linspace(2.0, 5.0, 4)}


def studied_model():
    steel = rj.Material(density=7850.0, youngs_modulus=2.1e11, poisson_ratio=0.3)
    disk = rj.Disk(at=0.2, mass=3.0, polar_inertia=0.02, diametral_inertia=0.01)
    return rj.Model([rj.Shaft(length=0.5, outer_diameter=0.03, material=steel, elements=2), disk])


def described(thing):
    """Its parameters with their defaults, the order of the positional ones, and a class's attributes."""
    # Users build neither errors nor results.
    is_result = dataclasses.is_dataclass(thing) and hasattr(thing, "plot")
    is_returned = inspect.isclass(thing) and (issubclass(thing, BaseException) or is_result)
    parameters = [] if is_returned else inspect.signature(thing).parameters.values()
    parameters = [each for each in parameters if each.name != "self" and "VAR" not in each.kind.name]
    simple = int | float | str | None
    fields = [each.name for each in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    return {
        "positional": [each.name for each in parameters if each.kind != each.KEYWORD_ONLY],
        "parameters": [each.name for each in parameters],
        "defaults": [f"{each.name}={each.default!r}" for each in parameters if isinstance(each.default, simple)],
        "attributes": sorted({*dir(thing), *fields} - {*dir(Exception)}) if inspect.isclass(thing) else [],
    }


def interface():
    found = {}
    for name in rj.__all__:
        thing, members = getattr(rj, name), {}
        if inspect.ismodule(thing):
            members = {key: each for key, each in vars(thing).items() if callable(each) and key[0] != "_"}
            members = {key: each for key, each in members.items() if each.__module__.startswith(thing.__name__)}
        else:
            found[name] = described(thing)
        found |= {f"{name}.{key}": described(each) for key, each in members.items()}
    for each in found.values():
        each["attributes"] = [name for name in each["attributes"] if name[0] != "_"]
    commands = list(typer.main.get_command(application()).commands.items())
    for name, command in commands:
        commands += [(f"{name} {key}", each) for key, each in getattr(command, "commands", {}).items()]
        found[f"rotorjax {name}"] = {"flags": [x for each in command.params for x in each.opts + each.secondary_opts]}
    return found


def numbers_of(model):
    return {"nodes": list(model.nodes), "numbers": {key: np.asarray(model[key]).tolist() for key in model.addresses}}


def write_lines(path, record):
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_interface(path):
    write_lines(path, interface())


def record_titles(path):
    offered, titles = interface(), {}
    for case in written.CASES:
        if written.is_offered(case, offered):
            with tempfile.TemporaryDirectory() as folder:
                titles[case] = written.titles_of(case, folder)
    write_lines(path, titles)


def record_models(path):
    models = {f"{name}.toml": rj.load(Path(__file__).parents[1] / "examples" / f"{name}.toml") for name in MODELS}
    for name, model in models.items():
        rj.save(model, path.with_name(name))
    write_lines(path, {name: numbers_of(model) for name, model in models.items()})


def record_study(path):
    chunks = path.with_name("unfinished")
    rj.sweep(studied_model(), rj.metrics.Mass(), rj.Grid(GRID), chunk=2, folder=chunks).save(path)
    sorted(chunks.glob("*.npz"))[-1].unlink()


RECORDS = {
    "interface.json": record_interface,
    "titles.json": record_titles,
    "models.json": record_models,
    "study.nc": record_study,
}

if __name__ == "__main__":
    for name, record in RECORDS.items():
        if not (path := Path(sys.argv[1], name)).exists():
            record(path)
