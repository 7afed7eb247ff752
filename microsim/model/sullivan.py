"""Sullivan's table, from `q[..., age]`, the probability of dying before the next 1 January."""

import numpy as np

from microsim.model.axes import Floats
from microsim_kernels.summaries import expect_years


def expected_years(q: Floats, share: Floats | float = 1.0) -> Floats:
    """Sullivan's period expectancy at each exact age, each year lived counting its `share`."""
    q, shares = np.broadcast_arrays(q, share)
    tables = [np.array(table, float).reshape(-1, q.shape[-1]) for table in (q, shares)]
    years = np.empty(tables[0].shape)
    expect_years(tables[0], tables[1], years)
    return years.reshape(q.shape)
