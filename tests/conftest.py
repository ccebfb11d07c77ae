import ctypes
import gc
import os
from contextlib import nullcontext
from importlib.metadata import version
from pathlib import Path

# Tests compile hundreds of small programs and run each once, on two workers.
os.environ.setdefault(
    "XLA_FLAGS",
    "--xla_backend_optimization_level=0 --xla_llvm_disable_expensive_passes=true "
    "--xla_cpu_parallel_codegen_split_count=1 --xla_disable_hlo_passes=tree_reduction_rewriter"
    + (" --xla_cpu_use_fusion_emitters=false" if version("jax").startswith("0.10.") else ""),
)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("JAX_ENABLE_COMPILATION_CACHE", "false")

import jax
import pytest
from hypothesis import settings

from helpers import fragile_rules
from rotorjax.backend import deferred
from rotorjax.backend.mode import Mode, plain_calls_in
from rotorjax.cli import main

# A worker that has grown to this drops what it has traced and compiled.
MOST_BYTES = 2 * 2**30

gc.set_threshold(200_000, 50, 1000)
jax.config.update("jax_traceback_in_locations_limit", 0)
jax.config.update("jax_include_full_tracebacks_in_locations", False)
jax.config.update("jax_numpy_rank_promotion", "raise")
jax.config.update("jax_num_cpu_devices", 3)
fragile_rules.forbid()
settings.register_profile("rotorjax", derandomize=True, deadline=None, max_examples=25, database=None)
settings.register_profile("fuzz", deadline=None, max_examples=25 * int(os.environ.get("FUZZ", 1)), print_blob=True)
settings.load_profile("fuzz" if "FUZZ" in os.environ else "rotorjax")


@pytest.fixture
def command(capsys):
    """Runs `rotorjax ...` in this process, and returns its status, its output and its errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def _forget_programs():
    """Traces and compiled programs take memory, and each of the latter keeps maps open, of which there is a limit."""
    yield
    memory = Path("/proc/self/statm")
    if memory.exists() and int(memory.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") > MOST_BYTES:
        jax.clear_caches()
        deferred._traced.cache_clear()
        deferred._interpreted.cache_clear()
        gc.collect()
        getattr(ctypes.CDLL(None), "malloc_trim", bool)(0)


@pytest.fixture(autouse=True)
def _backend(request):
    """Most tests solve each model once, as a command does. Those marked `compiled` run as a call from Python does."""
    with nullcontext() if request.node.get_closest_marker("compiled") else plain_calls_in(Mode.NUMPY):
        yield
