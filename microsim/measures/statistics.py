"""The mean of each result over replications, its standard error, and its middle 95%."""

import numpy as np

from microsim.arithmetic import ratio
from microsim_kernels.arrays import Floats, Integers

STATISTICS = ("mean", "se", "lower", "upper")


def _quantile(ranked: Floats, counts: Integers, level: float) -> Floats:
    """`[result]`, interpolated among the first `counts[result]` of `ranked[result, rank]`."""
    results = np.arange(len(ranked))
    position = level * np.maximum(counts - 1, 0)
    below = ranked[results, np.floor(position).astype(int)]
    above = ranked[results, np.ceil(position).astype(int)]
    quantile: Floats = below + (above - below) * (position % 1)
    return quantile


def statistics(replications: Floats) -> dict[str, Floats]:
    """The `STATISTICS` of `replications[replication, ...]`, each `[...]`.

    A replication in which a measure does not exist (an age at onset where nobody falls ill) is
    NaN, and does not count for that measure.
    """
    shape = replications.shape[1:]
    if len(replications) == 0:
        return dict.fromkeys(STATISTICS, np.full(shape, np.nan))
    # Each result gets a contiguous row, so that its sum rounds alike whatever else is in the array.
    ranked = replications.reshape(len(replications), -1).T.copy()
    ranked.sort(axis=1)
    # NaN sorts last.
    has_gaps = np.isnan(ranked[:, -1])
    counts = np.full(len(ranked), len(replications))
    counts[has_gaps] = (~np.isnan(ranked[has_gaps])).sum(axis=1)
    lower = _quantile(ranked, counts, 0.025)
    median = _quantile(ranked, counts, 0.5)
    upper = _quantile(ranked, counts, 0.975)

    # Measured from the median, a result that does not vary keeps its value and has no error.
    # The array may be large, so it is overwritten with the deviations and then with their squares.
    deviations = np.subtract(ranked, median[:, None], out=ranked)
    deviations[has_gaps] = np.nan_to_num(deviations[has_gaps])
    with np.errstate(divide="ignore", invalid="ignore"):
        mean_deviation = deviations.sum(axis=1) / counts
        squares_about_median = np.square(deviations, out=deviations).sum(axis=1)
        squares_about_mean = np.maximum(squares_about_median - counts * mean_deviation**2, 0)
        se = np.sqrt(squares_about_mean / (counts * (counts - 1)))
    return {
        "mean": (median + mean_deviation).reshape(shape),
        "se": np.where(counts > 1, se, np.nan).reshape(shape),
        "lower": lower.reshape(shape),
        "upper": upper.reshape(shape),
    }


def as_index(values: Floats, baseline: Floats) -> Floats:
    """With the baseline as 100. Where that is 0, so is a value of 0, and others have no index."""
    if (baseline == 0).any():
        return np.where(values == baseline, 100.0, 100 * ratio(values, baseline))
    return values / baseline * 100


def index_of_means(values: Floats, baseline: Floats) -> dict[str, Floats]:
    """The `mean` and `se` of an index, from paired `[replication, ...]`.

    It is the ratio of the means, with the delta method's error. A mean of ratios would be drawn up
    by every replication whose baseline is low, and would contradict the two means beside it.
    """
    mean_of_baseline = statistics(baseline)["mean"]
    index = as_index(statistics(values)["mean"], mean_of_baseline)
    error = statistics(values - index / 100 * baseline)["se"]
    # Against nobody, only nobody has an index, and that has no error.
    return {"mean": index, "se": 100 * ratio(error, mean_of_baseline, if_empty=error)}
