"""A study that cannot fit into the memory is refused before any of its work is done."""

import numpy as np
import pytest

import rotorjax as rj
from helpers.rotors import ROOT, two_disk
from rotorjax.analyses.common import memory

SPEEDS = rj.metrics.Frequency(speed=np.zeros(900))
GRID = rj.Grid({"disk.0.width": np.ones(1000), "disk.1.width": np.ones(1000)})


@pytest.fixture(autouse=True)
def _no_work_on_a_small_machine(monkeypatch):
    def fail(*_, **__):
        pytest.fail("work began before the refusal")

    monkeypatch.setattr(memory, "total_memory", lambda: memory.GIGABYTE)
    monkeypatch.setattr(rj.metrics.Frequency, "pieces", fail)
    monkeypatch.setattr(rj.metrics.Mass, "pieces", fail)


@pytest.mark.parametrize(
    ("result", "designs", "chunk", "said"),
    [
        (SPEEDS, GRID, 128, "1,000,000 designs with 7,200 values each"),
        (lambda model: (np.ones(500, complex), True), GRID, 128, "with 1,000 values each"),
        (rj.metrics.Mass(), rj.Tolerances({"bearing.*": 0.1}, 10**7), 128, "varied numbers"),
        (rj.metrics.Mass(), rj.Tolerances({"disk.0.width": 0.1}, 10**7), 10**7, "take a smaller chunk"),
    ],
)
def test_python_refuses_and_leaves_no_folder(tmp_path, result, designs, chunk, said):
    with pytest.raises(rj.InputError, match=said):
        rj.sweep(two_disk(), result, designs, chunk=chunk, folder=tmp_path / "chunks")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("count", "name", "said"), [(10**6, "a.nc", "fewer designs"), (3000, "a.csv", "as NetCDF")])
def test_the_command_refuses_what_it_could_not_hold_or_write(command, tmp_path, count, name, said):
    designs = "--tolerance", "bearing.drive_end.kxx=5%", "--count", count, "--output", tmp_path / name
    result = "--result", "frequency:speed=0 rpm:9000 rpm:900"
    status, _, errors = command("sweep", ROOT / "examples/two_disk.toml", *result, *designs)
    assert (status, said in errors, list(tmp_path.iterdir())) == (2, True, [])
