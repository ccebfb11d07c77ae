"""Follow modes from speed to speed, by a one-to-one assignment on their shapes."""

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg.matching import assignment, similarities


def track(values: Array, motion: Array, count: int) -> tuple[Array, Array]:
    """For each speed and column: which of the first `count` modes goes there, and the number of its branch.

    The modes beyond `count` take part in the assignment. A mode that leaves the set is then matched with
    itself, and not with the one that enters.
    """
    first = xp.arange(count)
    present = xp.isfinite(values[:, :count])
    shapes = motion.reshape(*values.shape, -1)
    origins = assignment(similarities(values[:-1], values[1:], shapes[:-1], shapes[1:]))[:, :count]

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
