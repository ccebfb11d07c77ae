"""What a release offered still works, and what it stored still opens."""

import json
import shutil
import tempfile
from functools import cache

import numpy as np
import pytest

import releases
import rotorjax as rj
from helpers import written

pytestmark = pytest.mark.parametrize("release", sorted(releases.RELEASES.iterdir()), ids=lambda path: path.name)

MASSES = 7850 * np.pi * 0.015**2 * 0.5 + releases.GRID["disk.0.mass"]


def test_no_name_argument_default_attribute_or_flag_has_gone(release):
    today = releases.interface()
    for name, then in json.loads((release / "interface.json").read_text()).items():
        for key, listed in then.items():
            assert set(listed) <= set(today[name][key]), name
        if positional := then.get("positional"):
            assert today[name]["positional"][: len(positional)] == positional, name


# These compile a program, or solve a whole machine several times.
DEAR = "floquet", "stability_chart", "report", "with axes", "transient", "periodic", "loop", "torsion", "109.dat"


@cache
def titles_today(case):
    with tempfile.TemporaryDirectory() as folder:
        return written.titles_of(case, folder)


@pytest.mark.parametrize("dear", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_no_title_of_a_table_and_no_key_of_json_has_gone(release, dear):
    lost = {
        f"{case}: {output}": missing
        for case, outputs in json.loads((release / "titles.json").read_text()).items()
        if any(word in case for word in DEAR) == dear
        for output, titles in outputs.items()
        if (missing := set(titles) - set(titles_today(case).get(output, ())))
    }
    assert not lost


def test_its_models_open_with_the_same_nodes_and_numbers(release):
    for name, then in json.loads((release / "models.json").read_text()).items():
        today = releases.numbers_of(rj.load(release / name))
        assert today["nodes"] == then["nodes"]
        for address, value in then["numbers"].items():
            np.testing.assert_allclose(today["numbers"][address], value, rtol=1e-13, err_msg=address)


def test_its_study_opens(release):
    np.testing.assert_allclose(rj.Study.load(release / "study.nc")["mass"].values, MASSES, rtol=1e-12)


def test_its_unfinished_study_goes_on(release, tmp_path):
    folder = shutil.copytree(release / "unfinished", tmp_path / "unfinished")
    (kept,) = folder.glob("*.npz")
    written = kept.stat().st_mtime_ns
    study = rj.sweep(releases.studied_model(), rj.metrics.Mass(), rj.Grid(releases.GRID), chunk=2, folder=folder)
    np.testing.assert_allclose(study["mass"].values, MASSES, rtol=1e-12)
    assert kept.stat().st_mtime_ns == written
