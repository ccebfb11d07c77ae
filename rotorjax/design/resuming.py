"""The study of a command, which keeps its finished chunks beside its output file so that a second run resumes."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from rotorjax.design.designs import StatedDesigns
from rotorjax.design.measure import Measure, Metric
from rotorjax.design.study import Study
from rotorjax.design.sweep import check_study_fits, sweep
from rotorjax.errors import ConvergenceError, InputError
from rotorjax.model.model import Model

# A chunk's name: sixteen hex digits that tell its study, and its number.
_CHUNK_FILES = f"{'[0-9a-f]' * 16}-*.npz"


def resumable_sweep(
    model: Model,
    metrics: Iterable[Metric],
    designs: StatedDesigns,
    output: Path | None,
    *,
    as_text: bool,
    client: object = None,
    progress: Callable[[float], None] | None = None,
) -> Study:
    """Returns the study of some metrics, each named by its kind, and keeps its chunks beside `output` if there is one.

    `as_text` says that it will be written as JSON or CSV, which takes more memory. The other arguments are those of
    `sweep`. Once the study is saved, `discard_chunks` clears up.
    """
    named: dict[str, Metric] = {}
    for metric in metrics:
        named[f"{metric.section}_{len(named) + 1}" if metric.section in named else metric.section] = metric
    check_study_fits(model, [Measure(metric, name) for name, metric in named.items()], designs, as_text=as_text)
    # The designs run under jit, which gives no warnings, so those of the model itself are given first.
    for metric in named.values():
        with suppress(InputError, ConvergenceError):
            metric(model)
    folder = None if output is None else _chunk_folder(output)
    return sweep(model, named, designs, folder=folder, client=client, progress=progress)


def discard_chunks(output: Path) -> None:
    """Removes the chunks of a study that has been saved, and their folder unless it holds anything else."""
    folder = _chunk_folder(output)
    for chunk in folder.glob(_CHUNK_FILES):
        chunk.unlink()
    with suppress(OSError):
        folder.rmdir()


def _chunk_folder(output: Path) -> Path:
    return output.with_name(f"{output.name}.chunks")
