"""Directions and sets of axes. A set is a matrix whose rows are its x, y and z in the model's axes."""

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from rotorjax.model.fields import Option


def _finite_array(value: object) -> np.ndarray:
    """Returns the value as an array of finite real numbers, or an empty array if it is anything else."""
    try:
        array = np.array(value)
    except ValueError:
        return np.zeros(0)
    return array if array.dtype.kind in "iuf" and np.isfinite(array).all() else np.zeros(0)


def _is_direction(value: object) -> bool:
    return _finite_array(value).shape == (3,) and bool(1e-100 < np.linalg.norm(_finite_array(value)) < 1e100)


def _is_axes(value: object) -> bool:
    axes = _finite_array(value)
    return axes.shape == (3, 3) and np.allclose(axes @ axes.T, np.eye(3), atol=1e-6) and np.linalg.det(axes) > 0


DIRECTION = Option("three numbers, not all zero", _is_direction)
AXES = Option("three rows that are right-handed unit vectors at right angles", _is_axes)


def axes_along(z: ArrayLike, towards_x: ArrayLike | None = None) -> Float[np.ndarray, "3 3"]:
    """Returns right-handed axes whose z has the given direction, and whose x leans towards `towards_x`.

    By default x leans towards the model's axis that follows, in the order x, y, z, the one nearest to the new z.
    """
    direction = np.array(z, float)
    unit_z = direction / np.linalg.norm(direction)
    rough_x = np.eye(3)[(np.argmax(np.abs(unit_z)) + 1) % 3] if towards_x is None else np.array(towards_x, float)
    unit_y = np.cross(unit_z, rough_x) / np.linalg.norm(np.cross(unit_z, rough_x))
    return np.array([np.cross(unit_y, unit_z), unit_y, unit_z])
