"""`help()` is enough to use a public name: its docstring has every argument, the result and an example that runs."""

import dataclasses
import doctest
import inspect
import re

import jax
import numpy as np
import pytest

import rotorjax as rj


def public_names():
    for name in rj.__all__:
        member = getattr(rj, name)
        if not inspect.ismodule(member):
            yield name, member
            continue
        for key, inner in vars(member).items():
            if callable(inner) and key[0] != "_" and inner.__module__.startswith(member.__name__):
                yield f"{name}.{key}", inner


PUBLIC = dict(public_names())
EVERY_NAME = pytest.mark.parametrize("name", PUBLIC)


def described_in(docstring):
    """The names that open an entry of a section, as `speeds:` or `kxx, kyy:` do."""
    entries = re.findall(r"(?m)^\s+(\*{0,2}\w+(?:, \w+)*):", docstring or "")
    return {name.lstrip("*") for entry in entries for name in entry.split(", ")}


def names_to_describe(member):
    if inspect.isclass(member) and issubclass(member, BaseException):
        return []
    if inspect.isclass(member) and hasattr(member, "plot") and dataclasses.is_dataclass(member):
        return [field.name for field in dataclasses.fields(member)]
    return list(inspect.signature(member).parameters)


@EVERY_NAME
def test_a_docstring_has_every_argument_the_result_and_an_example(name):
    member = PUBLIC[name]
    owners = member.__mro__ if inspect.isclass(member) else [member]
    described = {argument for owner in owners for argument in described_in(owner.__doc__)}
    assert [
        argument for argument in names_to_describe(member) if argument[0] != "_" and argument not in described
    ] == []
    assert ">>> " in member.__doc__
    if inspect.isfunction(member) and inspect.signature(member).return_annotation not in (None, "None"):
        assert "Returns:" in member.__doc__


@pytest.mark.slow
@EVERY_NAME
def test_an_example_prints_what_its_docstring_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE), []
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs={"rj": rj, "np": np, "jax": jax}):
        runner.run(example, out=report.append)
    assert runner.tries
    assert not runner.failures, "".join(report)
