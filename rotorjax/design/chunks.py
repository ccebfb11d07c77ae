"""One chunk of a study, with what is wrong with each of its designs."""

import pickle
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rotorjax.design.batches import Batches, fault_of, with_numbers
from rotorjax.errors import ConvergenceError, InputError


class Chunk(NamedTuple):
    values: list[np.ndarray]  # for each result, (designs, ...)
    problems: np.ndarray  # what is wrong with each design, or ""


def evaluate(job: Batches | bytes, numbers: np.ndarray, count: int) -> Chunk:
    """For the first `count` rows of `numbers`. The rest only give every chunk one shape."""
    job = _unpacked(job) if isinstance(job, bytes) else job
    model, measures = job.model, job.measures
    problems = [fault_of(model, row) for row in numbers[:count]]
    # A wrong design could keep the iterations of a whole batch going, so the model itself takes its place.
    batch = np.tile(np.asarray(model.numbers), (len(numbers), 1))
    batch[:count] = np.where(np.array(problems)[:, None] == "", numbers[:count], batch[:count])
    values = [each[:count] for each in job.values(batch)]
    missing = np.any([np.isnan(each.reshape(count, -1)).all(1) for each in values], axis=0)
    for row in np.flatnonzero(missing | (np.array(problems) != "")):
        for measure, each in zip(measures, values, strict=True):
            if problems[row]:
                each[row] = np.nan
            elif np.isnan(each[row]).all():
                # Outside jit, an analysis tries harder, or says why it fails.
                try:
                    each[row] = measure.value(with_numbers(model, numbers[row]))
                except (InputError, ConvergenceError) as error:
                    problems[row] = f"{measure.name}: {error}"
                    continue
        lost = [measure.name for measure, each in zip(measures, values, strict=True) if np.isnan(each[row]).all()]
        problems[row] = problems[row] or (f"{lost[0]} has no value" if lost else "")
    return Chunk(values, np.array(problems, str))


@lru_cache(maxsize=4)
def _unpacked(job: bytes) -> Batches:
    """A worker unpacks a study once, since each copy of a function would be compiled anew."""
    found: Batches = pickle.loads(job)
    return found
