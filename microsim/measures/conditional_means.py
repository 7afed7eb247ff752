"""How a result's mean depends on each of its uncertain inputs, from the draws alone.

The inputs are independent, so the mean given one of them is that input's term in an additive
regression (Strong, Oakley and Brennan, 2014). All are fitted at once: each is then seen through far
less noise than if the others were left in the error.

A term is a straight line in the input, and a few polynomials of its rank, which let it bend.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Floats

_MOST_BENDS = 4
#: A regression has at least this many draws for each coefficient that bends a term.
_DRAWS_PER_COEFFICIENT = 15
#: With fewer draws than these, in all and for each input, nothing is fitted.
_FEWEST_DRAWS, _FEWEST_PER_INPUT = 40, 3
#: A clear term has this many times the variance that noise would give it, and is not just rounding.
_CLEAR, _ROUNDING = 5, 1e-12


class ConditionalMeans(NamedTuple):
    #: By input, `[draw]`: the result's mean given the input, less its mean.
    deviations: list[Floats]
    #: `[input]`: their variances, as shares of the result's.
    shares: Floats
    #: `[input]`: whether its term stands out from the noise.
    is_clear: list[bool]


def are_enough(draws: int, inputs: int) -> bool:
    return draws >= max(_FEWEST_DRAWS, _FEWEST_PER_INPUT * inputs)


def basis_of(values: Floats, draws: int, inputs: int) -> Floats:
    """`[column, draw]`: an input's term, among so many `inputs`. Each column has a mean of 0.

    `values` may be known for only the first of the `draws`.
    """
    bends = min(max(draws // (_DRAWS_PER_COEFFICIENT * inputs) - 1, 0), _MOST_BENDS)
    # Equal values take equal ranks, so that a term is a function of its input.
    ranks = np.searchsorted(np.sort(values), values) / len(values)
    polynomials = np.polynomial.legendre.legvander(2 * ranks - 1, bends)[:, 1:]
    columns = np.vstack([values, polynomials.T])
    columns -= columns.mean(axis=1, keepdims=True)
    columns[0] /= columns[0].std() or 1.0
    return columns


def conditional_means(results: Floats, bases: Sequence[Floats]) -> ConditionalMeans:
    """Of `results[draw]`. Where an input is not known, its term is at its mean."""
    design = np.concatenate([np.pad(x, [(0, 0), (0, len(results) - x.shape[1])]) for x in bases])
    centred = results - results.mean()
    # `@` would use BLAS, whose last digit depends on its number of threads.
    products = np.einsum("in,jn->ij", design, design)
    inverse = np.linalg.pinv(products, hermitian=True, rcond=1e-12)
    coefficients = np.einsum("ij,j->i", inverse, np.einsum("in,n->i", design, centred))
    squared_errors = np.square(centred - np.einsum("i,in->n", coefficients, design))
    squared_errors *= len(results) / (len(results) - len(design) - 1)

    deviations, variances, is_clear = [], [], []
    ends = np.cumsum([len(basis) for basis in bases])
    for basis, own in zip(bases, np.split(coefficients, ends[:-1]), strict=True):
        deviations.append(np.einsum("i,in->n", own, basis))
        # Each coefficient fits some noise too, which would give a share to an input without one.
        of_noise = len(basis) * squared_errors[: basis.shape[1]].mean() / basis.shape[1]
        variances.append(max(np.square(deviations[-1]).mean() - of_noise, 0.0))
        is_clear.append(variances[-1] > _CLEAR * of_noise + _ROUNDING * centred.var())
    # The result's own variance would also have the chance correlations between the inputs' draws.
    with_every_input = min(basis.shape[1] for basis in bases)
    whole = sum(variances) + squared_errors[:with_every_input].mean()
    return ConditionalMeans(deviations, np.array(variances) / (whole or 1.0), is_clear)


def value_of_knowing(benefits: Floats) -> float:
    """The gain from choosing once `benefits[draw, scenario]` are known, and not before."""
    best_before = benefits[:, benefits.mean(axis=0).argmax()]
    return float((benefits.max(axis=1) - best_before).mean())
