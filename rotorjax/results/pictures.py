"""The pictures that take more than one result: a model to scale, a mode as it whirls, and a whole survey.

Matplotlib is slow to load, so each function imports `plots/` only once it has something to draw.
"""

from collections.abc import Sequence
from pathlib import Path

from rotorjax.analyses.stability.survey import Survey


def plot_survey(survey: Survey, path: Path | None, unit: str, name: str, orders: Sequence[float]) -> None:
    """Saves a Campbell diagram with its critical speeds and unstable bands, if there is a path."""
    if path is not None:
        survey.diagram.plot(
            path,
            unit=unit,
            orders=orders,
            title=f"Campbell diagram of {name}",
            critical_speeds=[critical for _, _, critical in survey.resonances or ()],
            instabilities=survey.instabilities,
        )
