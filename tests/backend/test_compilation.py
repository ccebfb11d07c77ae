"""When a loop is worth compiling, and the notice that a long compilation gives."""

import threading
from collections import defaultdict

import jax
import numpy as np
import pytest

from rotorjax.backend import activity, interpreter, programs
from rotorjax.backend.mode import Mode, running_in
from rotorjax.backend.programs import COMPILATION, Runner, mode_for_work


@pytest.fixture(autouse=True)
def _nothing_done_yet(monkeypatch):
    monkeypatch.setattr(programs, "_SAVINGS", defaultdict(float))


def test_plain_calls_compile_once_their_kind_has_lost_the_time_of_a_compilation():
    with running_in(Mode.COMPILED):
        assert [Runner.for_work("sweep", 0.4 * COMPILATION).compiles for _ in range(4)] == [False, False, True, True]
        assert mode_for_work("sweep", 0.0) is Mode.COMPILED
        assert mode_for_work("other", 0.4 * COMPILATION) is Mode.NUMPY
        assert mode_for_work("large", 2 * COMPILATION) is Mode.COMPILED


def test_a_command_compiles_only_a_loop_that_pays_by_itself():
    with running_in(Mode.NUMPY):
        assert not any(Runner.for_work("sweep", 0.9 * COMPILATION).compiles for _ in range(3))
        assert Runner.for_work("sweep", 1.1 * COMPILATION).compiles
    assert not programs._SAVINGS


def test_a_trace_compiles_no_loop_apart():
    with running_in(Mode.TRACED):
        assert mode_for_work("sweep", 2 * COMPILATION) is Mode.TRACED
        assert not Runner.for_work("sweep", 2 * COMPILATION).compiles


def test_a_long_compilation_says_so_while_it_goes_on(monkeypatch, caplog):
    activity.watch_compilation()
    monkeypatch.setattr(activity, "PATIENCE", 0.0)
    jax.monitoring.record_scalar(activity._IN_XLA, 0.0, fun_name="jit(sweep)")
    activity._timers[threading.get_ident()].join()
    status = activity.described()
    jax.monitoring.record_event_duration_secs(activity._IN_XLA, 0.0, fun_name="jit(sweep)")
    assert (status, activity.described()) == ("Working: compiling", "Working")
    (record,) = caplog.records
    assert (record.name, record.levelname) == ("rotorjax.compilation", "WARNING")
    assert record.message.startswith("JAX is compiling jit(sweep), ")


def test_a_real_compilation_is_timed_and_its_notice_is_called_off_when_it_ends(monkeypatch):
    timers, timer = [], threading.Timer
    monkeypatch.setattr(threading, "Timer", lambda *given: timers.append(timer(*given)) or timers[-1])
    monkeypatch.setattr(activity, "PATIENCE", 1e4)
    before = activity.seconds_compiling()

    @programs.compiled()
    def tripled(value):
        return 3 * value

    assert tripled(1.0) == 3
    assert activity.seconds_compiling() > before
    assert ["jit(tripled)"] in [timer.args for timer in timers]
    assert all(timer.finished.is_set() for timer in timers)


def test_what_the_interpreter_leaves_to_jax_is_watched(monkeypatch):
    calls = []
    monkeypatch.setattr(interpreter, "watch_compilation", lambda: calls.append(1))
    (value,) = interpreter.Interpreted.of(jax.make_jaxpr(jax.lax.erf)(0.5))(np.array(0.5))
    assert calls
    assert value == pytest.approx(0.5204998778)
