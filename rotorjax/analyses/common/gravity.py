"""The direction of gravity in each bearing, whose angles count in the axes of its node."""

import numpy as np

from rotorjax.model.model import Model, layout_of

# Where gravity points unless a model says otherwise.
USUAL_DOWN = np.array([0.0, -1.0, 0.0])


def has_gravity(model: Model) -> bool:
    """Tells whether gravity is among the model's own loads."""
    return any(part.is_gravity for part in layout_of(model).parts)


def gravity_in_bearings(model: Model) -> dict[int, np.ndarray]:
    """Returns the direction of gravity in the axes of each bearing, damper and seal, by the part's index.

    A model that has no gravity is taken with the usual one, along -y. One whose gravity is zero has no direction.
    """
    layout, numbers = layout_of(model), np.asarray(model.numbers)
    accelerations = [numbers[part.acceleration] for part in layout.parts if part.is_gravity]
    down = np.sum(accelerations or [USUAL_DOWN], axis=0)
    if not down.any():
        return {}
    return {index: layout.node_axes[layout.node_of(index)] @ down / np.linalg.norm(down) for index in layout.bearings}


def angle_of_gravity(down: np.ndarray) -> float | None:
    """Returns the angle of a direction from x towards y, from 0 to 2π, or None if it lies along the axis."""
    if np.hypot(*down[:2]) < 1e-9:
        return None
    return float(np.arctan2(down[1].round(12) + 0.0, down[0]) % (2 * np.pi))
