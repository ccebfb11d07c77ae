"""The command as a process of its own, with the settings that a user has."""

import json
import os
import select
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import jax
import numpy as np
import pytest

import rotorjax as rj
from helpers.rotors import ROOT
from rotorjax import files
from rotorjax.backend.mode import Mode, plain_calls_in

COMMAND, MODEL = Path(sys.executable).with_name("rotorjax"), ROOT / "examples/two_disk.toml"
OF_THE_TESTS = "XLA_FLAGS", "OPENBLAS_NUM_THREADS", "JAX_ENABLE_COMPILATION_CACHE", "JAX_COMPILATION_CACHE_DIR"
# Only a hung process takes this long.
PATIENCE = 120


@pytest.fixture
def environment(tmp_path_factory):
    plain = {key: value for key, value in os.environ.items() if key not in OF_THE_TESTS}
    return plain | {"XDG_CACHE_HOME": str(tmp_path_factory.mktemp("cache"))}


@contextmanager
def on_a_terminal(arguments, folder, environment):
    """Gives the process, and a function that waits for a text to be shown."""
    screen, terminal = pytest.importorskip("pty").openpty()

    def wait_for(text):
        shown = b""
        while text.encode() not in shown:
            assert select.select([screen], [], [], PATIENCE)[0], shown
            shown += os.read(screen, 4096)

    # Tests that run in the background ignore Ctrl-C, and their children would inherit that.
    heed = "import os, signal, sys; signal.signal(signal.SIGINT, signal.SIG_DFL); os.execv(sys.argv[1], sys.argv[1:])"
    command = [sys.executable, "-c", heed, COMMAND, *arguments]
    with subprocess.Popen(command, cwd=folder, env=environment, stderr=terminal) as process:
        os.close(terminal)
        try:
            yield process, wait_for
        finally:
            process.kill()
            os.close(screen)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (["transient", "--speed", "3000", "--times", "0:9:900001", "--unbalance", "2:1e-4", "--node", "2"], "% done"),
        (
            ["sweep", "--grid", "bearing.drive_end.kxx=1e6:2e6:2", "--result", "frequency:mode=1,speed=3000 rpm"],
            "compiling",
        ),
    ],
    ids=["stepping", "compiling"],
)
def test_it_says_what_it_does_and_ends_on_ctrl_c(arguments, shown, tmp_path, environment):
    arguments = [arguments[0], MODEL, *arguments[1:], "--plot", "result.png"]
    with on_a_terminal(arguments, tmp_path, environment) as (process, wait_for):
        wait_for(shown)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    assert not list(tmp_path.iterdir())


def test_an_interrupt_while_writing_keeps_the_old_file(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_drafts_lock", files.threading.Lock())
    (path := tmp_path / "result.csv").write_text("old")

    def write():
        with files.replacing(path) as draft:
            draft.write_text("half")
            files.discard_drafts()
            assert list(tmp_path.iterdir()) == [path]

    with pytest.raises(rj.InputError):
        write()
    assert path.read_text() == "old"


@pytest.mark.slow
def test_a_compiled_command_gives_the_same_from_its_cache(tmp_path, environment):
    arguments = [COMMAND, "sweep", MODEL, "--grid", "bearing.drive_end.kxx=1e6:2e6:2", "--json"]
    arguments += ["--result", "frequency:mode=1,speed=3000 rpm"]
    first, second = (
        subprocess.run(arguments, cwd=tmp_path, env=environment, capture_output=True, check=True) for _ in range(2)
    )
    assert list(Path(environment["XDG_CACHE_HOME"], "rotorjax").iterdir()) or sys.platform != "linux"
    assert (first.stderr, json.loads(first.stdout)) == (b"", json.loads(second.stdout))


def machine(lengths, disks):
    steel = rj.Material(density=7850.0, youngs_modulus=2.1e11, poisson_ratio=0.3)
    shafts = [rj.Shaft(length=length, outer_diameter=0.06, material=steel) for length in lengths]
    table = {"speeds": [0.0, 1500.0], "kxx": [3e7, 5e7], "cxx": 2e4}
    return rj.Model([
        *shafts,
        *(rj.Disk(at=at, mass=12.0, polar_inertia=0.2, diametral_inertia=0.11) for at in disks),
        *(rj.Bearing(at=at, **table) for at in (0.05, sum(lengths) - 0.05)),
        rj.Unbalance(at=disks[0], magnitude=2e-4),
    ])  # fmt: skip


def answers(model, count):
    speeds = np.linspace(0, 1200, count)
    return [
        rj.campbell(model, speeds).eigenvalues,
        rj.critical_speeds(model, 1200.0).speeds,
        rj.instabilities(model, 1200.0).start,
        rj.harmonic_response(model, None, speeds).at(20),
        rj.transient_response(model, None, np.linspace(0, 0.05, 10 * count), 300.0).at(20),
    ]


@pytest.mark.compiled
@pytest.mark.slow
def test_a_second_machine_is_not_compiled_and_has_the_answers_of_numpy():
    answers(machine([0.3, 0.4, 0.3], [0.4]), 50)
    second, compilations = machine([0.25, 0.2, 0.35, 0.3], [0.33, 0.6]), []

    def listen(event, duration, **details):
        compilations.extend([details] * event.endswith("backend_compile_duration"))

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        found = answers(second, 77)
        assert not compilations
        jax.jit(lambda x: x + 1)(1.0)
        assert compilations
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
    with plain_calls_in(Mode.NUMPY):
        for compiled, plain in zip(found, answers(second, 77), strict=True):
            np.testing.assert_allclose(compiled, plain, rtol=0, atol=1e-6 * abs(np.asarray(plain)).max(initial=0))
