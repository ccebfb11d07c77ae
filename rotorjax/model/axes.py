"""Sets of axes. Each is a matrix whose rows are its x, y and z in the model's axes."""

from typing import Any

import numpy as np

from rotorjax.model.fields import Option


def _array(value: Any) -> np.ndarray:
    try:
        array = np.array(value)
    except ValueError:
        return np.zeros(0)
    return array if array.dtype.kind in "iuf" and np.isfinite(array).all() else np.zeros(0)


def _is_direction(value: Any) -> bool:
    return _array(value).shape == (3,) and bool(1e-100 < np.linalg.norm(_array(value)) < 1e100)


def _is_axes(value: Any) -> bool:
    axes = _array(value)
    return axes.shape == (3, 3) and np.allclose(axes @ axes.T, np.eye(3), atol=1e-6) and np.linalg.det(axes) > 0


DIRECTION = Option("three numbers, not all zero", _is_direction)
AXES = Option("three rows that are right-handed unit vectors at right angles", _is_axes)


def axes_along(z: Any, towards_x: Any = None) -> np.ndarray:
    """With z as given. Unless told, x is the model's axis that follows z's nearest in the order x, y, z."""
    z = np.array(z, float) / np.linalg.norm(z)
    x = np.eye(3)[(np.argmax(abs(z)) + 1) % 3] if towards_x is None else np.array(towards_x, float)
    y = np.cross(z, x) / np.linalg.norm(np.cross(z, x))
    return np.array([np.cross(y, z), y, z])
