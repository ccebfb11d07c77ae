"""`rotorjax sweep`."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from rotorjax.backend.activity import working
from rotorjax.cli import options
from rotorjax.cli.display import print_table, shown_rows
from rotorjax.design import sweep as studies
from rotorjax.design.addresses import unit_of
from rotorjax.design.designs import Grid, Tolerances
from rotorjax.design.measure import Measure
from rotorjax.design.study import PROBLEM, Study
from rotorjax.errors import ConvergenceError, InputError
from rotorjax.formats.models import load
from rotorjax.formats.problems import metric_of_text, read_designs, spaced
from rotorjax.formats.results import json_text, plain
from rotorjax.model.model import Model
from rotorjax.units.parsing import to_si
from rotorjax.units.shown import shown_unit

MOST_COLUMNS = 8


def sweep(
    file: options.File,
    results: Annotated[list[str], typer.Option("--result", metavar="NAME[:KEY=VALUE,...]", help=options.RESULT)],
    grid: Annotated[
        list[str] | None, typer.Option(metavar="ADDRESS=START:STOP:COUNT[:log]", help="An axis; may be repeated.")
    ] = None,
    designs: Annotated[Path | None, typer.Option(metavar="FILE", help="CSV, with a column for each address.")] = None,
    tolerance: Annotated[
        list[str] | None, typer.Option(metavar="ADDRESS=SPREAD", help="Such as 'bearing.*.kxx=10%'; may be repeated.")
    ] = None,
    count: Annotated[int, typer.Option(help="Of random designs.")] = 1000,
    distribution: Annotated[str, typer.Option(help="normal or uniform.")] = "normal",
    seed: Annotated[int, typer.Option(help="Of random designs.")] = 0,
    unit: options.Unit = "rpm",
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save it: .nc, .csv or .json. That lets a study resume.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Of a Dask cluster to do the work.")] = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Results over a grid of designs, a table of them, or random tolerances."""
    if sum(map(bool, (grid, designs, tolerance))) != 1:
        raise InputError("", "give one of --grid, --designs and --tolerance")
    unit = options.speed_unit(unit)
    named: dict[str, Any] = {}
    for metric in (metric_of_text("--result", text) for text in results):
        named[f"{metric.section}_{len(named) + 1}" if metric.section in named else metric.section] = metric
    options.check_plot(plot)
    options.check_output(output, Study)
    for source in filter(None, (file, designs)):
        options.check_not_input(source, output)
    model, folder = load(file), output and output.with_name(f"{output.name}.chunks")
    plan = read_designs(designs, model) if designs else None
    with options.about(file):
        plan = plan or _plan(model, grid, tolerance, count, distribution=distribution, seed=seed)
        as_text = json or (output is not None and output.suffix.lower() != ".nc")
        studies.check_study_fits(
            model, [Measure(metric, name) for name, metric in named.items()], plan, as_text=as_text
        )
    with working("Sweeping") as progress, options.about(file), _client(scheduler) as client:
        # The designs run under jit, which gives no warnings, so the model's own are shown.
        for metric in named.values():
            with suppress(InputError, ConvergenceError):
                metric(model)
        study = studies.sweep(model, named, plan, folder=folder, client=client, progress=progress)
    if output is not None and folder is not None:
        study.save(output)
        for path in folder.glob(f"{'[0-9a-f]' * 16}-*.npz"):
            path.unlink()
        with suppress(OSError):
            folder.rmdir()
    if plot is not None:
        study.plot(plot, unit=unit, title=file.name)
    if json:
        print(
            json_text(
                {name: {"axes": each.dims, "values": plain(each.values)} for name, each in study.data.variables.items()}
            )
        )
    else:
        _print(study, unit)


def _plan(model: Model, grid: list[str] | None, tolerances: list[str] | None, count: int, **more: Any) -> Any:
    option, found = "--grid" if grid else "--tolerance", {}
    for text in grid or tolerances or ():
        address, _, value = text.rpartition("=")
        if not address or address in found:
            raise InputError(option, f"is {text!r}; write ADDRESS=..., with each address once")
        found[address] = spaced(option, value, unit_of(model, address)) if grid else to_si(option, value, "")
    return Grid(found) if grid else Tolerances(found, count, **more)  # type: ignore[arg-type]


@contextmanager
def _client(scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client

        client = Client(scheduler)
    except ImportError:
        raise InputError("--scheduler", "needs Dask; install rotorjax with its extra `dask`") from None
    except (OSError, ValueError) as error:
        raise InputError("--scheduler", f"cannot be reached: {error}") from None
    with client:
        yield client


def _title(array: Any) -> str:
    return array.name + f" in {array.units}" * bool(array.units)


def _point(axis: Any, index: int) -> str:
    return f"{axis.name} {axis.values[index]:.5g} {axis.units}".rstrip()


def _shown(array: Any, unit: str) -> Any:
    shown, size = shown_unit(array.name, array.attrs.get("units", "1"), unit)
    return array.copy(data=array.values / size).assign_attrs(units="" if shown == "1" else shown)


def _print(study: Study, unit: str) -> None:
    random, problems = study.data.attrs["designs"] == "tolerances", study[PROBLEM].values.ravel()
    data, axes = (study.percentiles(), ("percentile",)) if random else (study.data, study.design_axes)
    for name in study.results:
        array = _shown(data[name], unit)
        own, table = array.dims[len(axes) :], array.values.reshape(np.prod(array.shape[: len(axes)]), -1)
        keys = [key for key, each in array.coords.items() if set(each.dims) <= set(axes)]
        like = array.isel(dict.fromkeys(own, 0), drop=True)
        shown = {key: _shown(array[key], unit) for key in (*keys, *own)}
        labels = [shown[key].broadcast_like(like).transpose(*axes).values.ravel() for key in keys]
        columns = np.unique(np.linspace(0, table.shape[1] - 1, MOST_COLUMNS).round().astype(int))
        places = np.array(list(np.ndindex(array.shape[len(axes) :])), int).reshape(table.shape[1], -1)[columns]
        titles = [", ".join(_point(shown[axis], i) for axis, i in zip(own, at, strict=True)) for at in places]
        rows = (
            [f"{value:.6g}" for value in (*(each[row] for each in labels), *table[row, columns])]
            for row in shown_rows(len(table))
        )
        print_table(_title(array), [*(_title(shown[key]) for key in keys), *(title or name for title in titles)], rows)
    print(
        f"{len(problems)} designs, of which {(problems != '').sum()} are flagged. --output or --json gives every value."
    )
