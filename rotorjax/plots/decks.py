"""The figure of a deck's run, in the deck's own units."""

from typing import Any

from matplotlib.figure import Figure

from rotorjax.errors import InputError
from rotorjax.nastran.run import DeckRun
from rotorjax.nastran.solutions.solved import SolvedResponse, SolvedRoots
from rotorjax.plots.campbell import campbell_figure
from rotorjax.plots.responses import response_figure


def deck_figure(result: DeckRun, **options: Any) -> Figure:
    """Draws the first subcase's Campbell diagram or response. The `options` are those of that figure."""
    solved, name = result._solved[0], result._checked.path.name
    defaults: dict[str, Any] = {"unit": solved.units.speed}
    with solved.in_deck_units():
        if isinstance(solved, SolvedRoots):
            defaults |= {"title": f"Campbell diagram of {name}", "instabilities": result.instabilities}
            defaults["critical_speeds"] = list((result.critical_speeds or {}).values())
            return campbell_figure(solved.survey.diagram, **defaults | options)
        if isinstance(solved, SolvedResponse) and result.response is not None:
            defaults |= {"title": name, "node": next(iter(solved.watched_grids), None), "length": ""}
            return response_figure(result.response, **defaults | options)
    raise InputError(name, f"SOL {result.solution} has no figure; its modes are in `frequencies` and `listings`")
