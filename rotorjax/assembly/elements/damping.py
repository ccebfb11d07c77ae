"""Damping in proportion to the mass and the stiffness of elements."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Entries, amended
from rotorjax.assembly.elements.schedule import LOSS
from rotorjax.backend.arrays import xp
from rotorjax.linalg.pencil.matrices import DAMPING, MASS, STIFFNESS
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.materials import Damping
from rotorjax.model.numbering import ONE, ZERO
from rotorjax.model.part import nested_in
from rotorjax_kernels.damping import rayleigh


def with_damping(context: Context, entries: Entries, elements: Sequence[object]) -> Iterator[Entries]:
    """Yields the entries of placed elements, and then those of their own damping and of their material's."""
    yield entries
    table = entries.table
    # A stack's values have the elements on their last axis.
    element = table["source"] % len(elements)
    of_mass = (table["order"] == MASS) & (table["factor"] == 0)
    of_stiffness = (table["order"] == STIFFNESS) & (table["factor"] == 0)

    for owners in (elements, [getattr(part, "material", None) for part in elements]):
        dampings = [getattr(owner, "damping", None) for owner in owners]
        if all(damping is None for damping in dampings):
            continue
        given: list[dict[str, int]] = [{} if damping is None else damping.given() for damping in dampings]
        slots = {key: np.array([fields.get(key, ZERO) for fields in given], int)[element] for key in Damping.schema()}
        none, reference = np.full(len(table), ZERO), slots["reference_frequency"]
        hysteretic = np.where(reference == ZERO, slots["loss_factor"], ZERO)
        viscous = np.where(reference == ZERO, ZERO, slots["loss_factor"])
        # Each kind of damping is alpha M + beta K / divisor, and has the slots of those three, its home and its
        # signals. They are: external, internal, a loss factor at a reference frequency, and one at the motion's own.
        kinds = [
            (slots["alpha"], slots["beta"], none, np.full(len(table), STATOR), ()),
            (slots["internal_alpha"], slots["internal_beta"], none, table["rotor"], ()),
            (none, viscous, reference, table["rotor"], ()),
            (none, hysteretic, none, table["rotor"], (LOSS,)),
        ]
        for alpha, beta, divisor, home, signals in kinds:
            if (kept := (of_mass & (alpha != ZERO)) | (of_stiffness & (beta != ZERO))).any():
                numbers, factor = entries.where(kept).numbers(), context.schedule.factor(*signals)
                per_stiffness = (
                    context.values[beta[kept]] / context.values[np.where(divisor == ZERO, ONE, divisor)[kept]]
                )
                masses, stiffnesses = numbers * of_mass[kept], numbers * of_stiffness[kept]
                values = xp.asarray(rayleigh(context.values[alpha[kept]], per_stiffness, masses, stiffnesses))
                columns = {"order": DAMPING, "factor": factor, "home": home[kept], "source": np.arange(len(values))}
                yield Entries(amended(table[kept], weight=1.0, **columns), values)


@lru_cache(4)
def has_hysteresis(layout: Layout) -> bool:
    """Returns whether a loss factor has no reference frequency, so that it depends on the frequency of the motion."""
    dampings = [nested for part in layout.parts for nested in nested_in(part) if isinstance(nested, Damping)]
    return any(damping.loss_factor is not None and damping.reference_frequency is None for damping in dampings)
