"""The centrifugal stress over the radius."""

from matplotlib.figure import Figure

from rotorjax.analyses.stress.centrifugal import CentrifugalStress
from rotorjax.plots.style import BLUE, RED, panels


def stress_figure(result: CentrifugalStress, title: str = "Centrifugal stress") -> Figure:
    """Draws the radial and the hoop stress over the radius, always in MPa and metres."""
    figure, (axes,) = panels([4.0], title)
    for name, values, colour in (("radial", result.radial, BLUE), ("hoop", result.hoop, RED)):
        axes.plot(result.radii.ravel(), values.ravel() / 1e6, ".-", color=colour, label=name, markersize=3)
    axes.set(xlabel="Radius (m)", ylabel="Stress (MPa)")
    axes.legend(frameon=False)
    return figure
