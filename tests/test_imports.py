"""A job imports only what it needs, and everything that is imported late, or by its name, is there."""

import ast
import pickle
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import pytest

import rotorjax as rj
from helpers.rotors import ROOT
from rotorjax.cli import VERBS, application
from rotorjax.model.kinds import SECTIONS
from rotorjax.plots import DRAWN_BY
from rotorjax.results.saving import OTHER_FORMATS, RECORDS

PACKAGE = Path(rj.__file__).parent


def printed_by(script, *arguments):
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1].split()


def test_python_and_type_checkers_see_the_same_names():
    stub, names = ast.parse((PACKAGE / "__init__.pyi").read_text()), {}
    exec("from rotorjax import *", names)
    assert ast.literal_eval(stub.body[-1].value) == rj.__all__ == sorted(names.keys() - {"__builtins__"})
    assert set(rj.__all__) <= set(dir(rj))
    assert pickle.loads(pickle.dumps(rj.Disk)) is rj.Disk
    assert not hasattr(rj, "Discus")


def test_each_table_of_names_leads_somewhere():
    names = [f"rotorjax.results.{name}" for name in RECORDS.values()]
    names += [f"rotorjax.plots.{name}" for name in DRAWN_BY.values()]
    names += [name for writers in OTHER_FORMATS.values() for name in writers.values()]
    assert all(callable(resolve_name(name)) for name in names)
    assert OTHER_FORMATS.keys() <= RECORDS.keys() == DRAWN_BY.keys()
    for verb in VERBS:
        assert [command.callback.__name__ for command in application(verb).registered_commands] == [verb]


def test_a_kind_is_taken_even_before_its_class_is_loaded():
    with pytest.raises(rj.InputError, match="TiltingPadBearing has already"):
        type("Mine", (rj.Bearing,), {"kind": "tilting_pad"})
    assert SECTIONS["bearing"]["tilting_pad"] is rj.TiltingPadBearing


def test_every_module_imports_under_a_trace_and_has_its_kinds_listed():
    # A name may first be used inside `jax.grad`, where an array that its module made would be a tracer.
    script = """
import importlib, pkgutil, jax, rotorjax
from rotorjax.model.kinds import SECTIONS
kinds = lambda: {(section, kind) for section in SECTIONS for kind in SECTIONS[section]}
listed = kinds()
def load():
    for module in pkgutil.walk_packages(rotorjax.__path__, "rotorjax."):
        importlib.import_module(module.name)
equations = jax.make_jaxpr(load)().eqns
assert all(SECTIONS[section][kind].kind == kind for section, kind in listed)
print(len(equations), *kinds() - listed)
"""
    assert printed_by(script) == ["0"]


def test_every_import_inside_a_function_is_there():
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.col_offset and node.module.startswith("rotorjax"):
                exec(ast.unparse(node), {})


def test_a_diagram_loads_no_other_verb_format_or_family_of_parts():
    script = """
import contextlib, sys
from rotorjax.cli import main
with contextlib.suppress(SystemExit):
    main(["campbell", sys.argv[1], "--speeds", "0:3000:2"])
print(*sys.modules)
"""
    loaded = set(printed_by(script, ROOT / "examples/two_disk.toml"))
    ours = "cli.report design review plots nastran.run nastran.reading.deck formats.ross.rotor parts.bearings.pads"
    assert "rotorjax.results.modes" in loaded
    assert not loaded & {"pint", "matplotlib", "sympy", "xarray", *(f"rotorjax.{name}" for name in ours.split())}
