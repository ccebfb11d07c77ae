"""Mode tracking: each mode is followed from speed to speed, by a one-to-one assignment on roots and shapes."""

from jaxtyping import Complex, Int

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg.matching import assignment, similarities

# At one speed: the mode and the branch in each column, and the number that the next new branch will get.
_Columns = tuple[Array, Array, Array]


def track(
    values: Complex[Array, "speeds modes"], motion: Complex[Array, "speeds modes nodes 6"], count: int
) -> tuple[Int[Array, "speeds count"], Int[Array, "speeds count"]]:
    """Returns for each speed and column which of the first `count` modes goes there, and the number of its branch.

    The modes beyond `count` take part in the assignment. A mode that leaves the set is then matched with
    itself, and not with the one that enters.
    """
    in_order = xp.arange(count)
    present = xp.isfinite(values[:, :count])
    shapes = motion.reshape(*values.shape, -1)
    origins = assignment(similarities(values[:-1], values[1:], shapes[:-1], shapes[1:]))[:, :count]

    def step(state: _Columns, inputs: tuple[Array, Array]) -> tuple[_Columns, tuple[Array, Array]]:
        (modes, branches, next_branch), (origin, present) = state, inputs
        follows = (origin[None] == modes[:, None]) & present[None]
        kept, entering = follows.any(1), ~follows.any(0)
        # The n-th newcomer takes the n-th column that came free.
        free_rank = xp.cumsum(~kept) - 1
        newcomer = xp.argmax(entering[None] & (xp.cumsum(entering)[None] - 1 == free_rank[:, None]), axis=1)
        modes = xp.where(kept, xp.argmax(follows, axis=1), newcomer)
        branches = xp.where(kept, branches, xp.where(present[modes], next_branch + free_rank, -1))
        return (modes, branches, next_branch + (entering & present).sum()), (modes, branches)

    start: _Columns = in_order, xp.where(present[0], in_order, -1), present[0].sum()
    tracked = control.scan(step, start, (origins, present[1:]))
    modes, branches = tracked[1]
    return xp.concatenate([in_order[None], modes]), xp.concatenate([start[1][None], branches])
