"""Numbers as JSON has them: a complex number as [re, im], and null for what is not finite."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np


def plain(values: object) -> Any:
    """Returns a number or an array as Python's own numbers and lists, ready for `json_text`."""
    array = np.asarray(values)
    if np.iscomplexobj(array):
        array = np.stack([array.real, array.imag], axis=-1)
    if array.dtype.kind == "f":
        array = np.where(np.isfinite(array), array, np.array(None))
    return array.tolist()


def json_text(document: Mapping[str, object]) -> str:
    """Returns strict JSON on one line. It raises if a number that is not finite has not been through `plain`."""
    return json.dumps(document, allow_nan=False)
