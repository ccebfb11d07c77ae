"""Follow modes from speed to speed, by a one-to-one assignment on their shapes."""

from rotorjax.analyses.whirl import products
from rotorjax.backend import control
from rotorjax.backend.arrays import Array, xp

# A mode whose best match scores less than this is a new one.
LEAST_SCORE = 0.1


def track(values: Array, motion: Array, count: int) -> tuple[Array, Array]:
    """For each speed and column: which of the first `count` modes goes there, and the number of its branch.

    The modes beyond `count` take part in the assignment. A mode that leaves the set is then matched with
    itself, and not with the one that enters.
    """
    first = xp.arange(count)
    present = xp.isfinite(values[:, :count])
    origins = _assignment(_scores(values, motion))[:, :count]

    def step(state: tuple[Array, ...], inputs: tuple[Array, ...]) -> tuple[tuple, tuple]:
        (modes, branches, spare), (origin, present) = state, inputs
        follows = (origin[None] == modes[:, None]) & present[None]
        kept, entering = follows.any(1), ~follows.any(0)
        # The n-th newcomer takes the n-th column that came free.
        turn = xp.cumsum(~kept) - 1
        newcomer = xp.argmax(entering[None] & (xp.cumsum(entering)[None] - 1 == turn[:, None]), axis=1)
        modes = xp.where(kept, xp.argmax(follows, axis=1), newcomer)
        branches = xp.where(kept, branches, xp.where(present[modes], spare + turn, -1))
        return (modes, branches, spare + (entering & present).sum()), (modes, branches)

    start = first, xp.where(present[0], first, -1), present[0].sum()
    _, (modes, branches) = control.scan(step, start, (origins, present[1:]))
    return xp.concatenate([first[None], modes]), xp.concatenate([start[1][None], branches])


def _scores(values: Array, motion: Array) -> Array:
    """(steps, earlier mode, later mode): the modal assurance criterion, less where the roots lie apart."""
    lengths = (motion.real**2 + motion.imag**2).sum((2, 3))
    assurance = abs(products(motion[:-1], motion[1:])) ** 2 / (lengths[:-1, :, None] * lengths[1:, None])
    earlier, later = values[:-1, :, None], values[1:, None]
    scores = assurance * xp.exp(-abs(earlier - later) / xp.maximum(abs(earlier), abs(later)))
    return xp.where(scores >= LEAST_SCORE, scores, 0.0)


def _assignment(scores: Array) -> Array:
    """(steps, later mode): its earlier mode, or -1. The best pair that is left is taken, until none is."""
    steps, count, _ = scores.shape
    modes = xp.arange(count)[None]

    def take_best(_: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
        scores, origins = state
        earlier, later = xp.divmod(xp.argmax(scores.reshape(steps, count**2), axis=1)[:, None], count)
        origins = xp.where((modes == later) & (scores.max((1, 2)) > 0)[:, None], earlier, origins)
        return xp.where((modes == earlier)[:, :, None] | (modes == later)[:, None], 0.0, scores), origins

    return control.fori_loop(0, count, take_best, (scores, xp.full((steps, count), -1)))[1]
