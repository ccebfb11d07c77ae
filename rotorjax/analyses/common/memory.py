"""Refuse at once what cannot fit into this machine's memory."""

from contextlib import suppress
from pathlib import Path

from rotorjax.errors import InputError

GIGABYTE = 2**30
# Work below this is not worth asking the system about.
ALWAYS_FITS = GIGABYTE // 2
# A container's limit, in the two versions of Linux's control groups.
LIMITS = Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_memory(needed: float, work: str, remedy: str) -> None:
    """`needed` is an estimate in bytes, and `work` names the sizes whose product it is."""
    if needed > ALWAYS_FITS and needed > (there := total_memory()):
        problem = f"would take about {needed / GIGABYTE:,.0f} GB of memory, but this machine has {there / GIGABYTE:.0f}"
        raise InputError("", f"{work} {problem}; {remedy}")


def total_memory() -> int:
    import psutil

    found = [int(psutil.virtual_memory().total)]
    for path in LIMITS:
        with suppress(OSError, ValueError):
            found.append(int(path.read_text()))
    return min(found)
