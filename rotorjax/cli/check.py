"""`rotorjax check`."""

from rotorjax.activity import working
from rotorjax.analyses.common.mass import mass_properties
from rotorjax.cli import options
from rotorjax.cli.display import print_table
from rotorjax.formats.models import has_own_units, load
from rotorjax.formats.results import json_text
from rotorjax.model.layout import STATOR
from rotorjax.model.model import layout_of


def check(file: options.File, plot: options.Plot = None, json: options.Json = False) -> None:
    """Validate a model, list its parts and its mass properties, and draw it to scale."""
    options.check_plot(plot)
    model, bare = load(file), has_own_units(file)
    with working("Checking"), options.about(file):
        names = dict(enumerate(layout_of(model).rotor_names)) | {STATOR: "at rest"}
        masses = {names[rotor]: each for rotor, each in mass_properties(model).items()}
    if plot is not None:
        from rotorjax.plots import save_figure
        from rotorjax.plots.drawing import drawing

        save_figure(drawing(model, file.name, "" if bare else "mm"), plot)
    if json:
        print(json_text({"nodes": model.nodes, "masses": {name: each._asdict() for name, each in masses.items()}}))
        return
    print(f"{file} is valid: {model!r}\n")
    print_table(
        f"Mass properties, in {'the units of the deck' if bare else 'kg and m'}",
        ["rotor", "mass", "centre", "polar inertia", "diametral inertia"],
        ([name, *(f"{value:.6g}" for value in each)] for name, each in masses.items()),
    )
