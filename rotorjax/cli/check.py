"""The verb `rotorjax check`."""

from rotorjax.analyses.inventory import inventory
from rotorjax.backend.activity import working
from rotorjax.cli import options
from rotorjax.cli.display import show
from rotorjax.formats.models import has_own_units, load
from rotorjax.results.models import inventory_record
from rotorjax.results.pictures import draw


def check(file: options.File, plot: options.Plot = None, json: options.Json = False) -> None:
    """Validate a model, list its parts and its mass properties, and draw it to scale."""
    options.check_plot(plot)
    model = load(file)
    with working("Checking"), options.about(file):
        contents = inventory(model)
    if plot is not None:
        draw(model, plot, title=file.name)
    show(inventory_record(contents, str(file), is_deck=has_own_units(file)), json)
