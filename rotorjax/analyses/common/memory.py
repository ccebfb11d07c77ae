"""The check that refuses, before it starts, work that cannot fit into this machine's memory."""

from contextlib import suppress
from pathlib import Path

from rotorjax.errors import InputError

GIGABYTE = 2**30
# Work below this is not worth asking the system about.
ALWAYS_FITS = GIGABYTE // 2
# A container's limit, in the two versions of Linux's control groups.
LIMITS = Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_memory(needed: float, work: str, remedy: str) -> None:
    """Raises an InputError if the machine has less memory than is `needed`, which is an estimate in bytes.

    For the message, `work` names the sizes that the estimate grows with, such as "1,000 steps at 50 nodes".
    """
    if needed > ALWAYS_FITS and needed > (total := total_memory()):
        problem = f"would take about {needed / GIGABYTE:,.0f} GB of memory, but this machine has {total / GIGABYTE:.0f}"
        raise InputError("", f"{work} {problem}; {remedy}")


def total_memory() -> int:
    """Returns the machine's memory in bytes, or the limit of the container if that is less."""
    import psutil

    sizes = [int(psutil.virtual_memory().total)]
    for path in LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(path.read_text()))
    return min(sizes)
