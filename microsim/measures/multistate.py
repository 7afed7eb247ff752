"""Years expected in each state, from matrices `[..., age, from, to]` among the living.

Over steps of `n` years they are `n (I/2 + P_a + P_a P_(a+n) + …)`: each observation counts a whole
step, and the first one half.
"""

import numpy as np

from microsim_kernels.arrays import Floats


def state_years(matrices: Floats, step: float = 1.0) -> Floats:
    """`[..., age, from, state]`, with one more age than there are matrices."""
    *others, ages, states, _ = matrices.shape
    identity = np.eye(states)
    visits = np.empty((*others, ages + 1, states, states))
    visits[..., ages, :, :] = identity
    for age in reversed(range(ages)):
        visits[..., age, :, :] = identity + matrices[..., age, :, :] @ visits[..., age + 1, :, :]
    return step * (visits - identity / 2)
