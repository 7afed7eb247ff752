"""Matrices of moves `[..., from, to]`, whose last destination is death."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from microsim.model.stages import Stages
from microsim_kernels.arrays import Flags, Floats, Integers
from microsim_kernels.moves import Pattern


def normalised(weights: Floats) -> Floats:
    """The weights, scaled to sum to 1 along the last axis."""
    shares: Floats = weights / weights.sum(axis=-1, keepdims=True)
    return shares


def square(matrices: Floats) -> Floats:
    """The matrices with a last row for the dead, who stay so."""
    size = matrices.shape[-1]
    dead = np.broadcast_to(np.eye(size)[-1], (*matrices.shape[:-2], 1, size))
    return np.concatenate([matrices, dead], axis=-2)


def _onto_simplex(rows: Floats, allowed: Floats) -> Floats:
    """The nearest rows of probabilities that are 0 wherever `allowed` is."""
    rows = np.where(allowed > 0, rows, -1e9)
    ranked = -np.sort(-rows, axis=-1)
    level = ((ranked.cumsum(axis=-1) - 1) / np.arange(1, rows.shape[-1] + 1)).max(-1, keepdims=True)
    nearest: Floats = np.maximum(rows - level, 0.0)
    return nearest


def yearly_root(matrices: Floats, years: int) -> Floats:
    """The one-year matrices whose power is closest to `matrices`.

    An exact root often has negative entries, so this minimises the sum of squares over stochastic
    matrices that allow no new move, by accelerated projected gradient. Staying is always allowed.
    """
    target = square(matrices)
    identity = np.eye(target.shape[-1])
    allowed = target + identity
    root = ahead = identity + (target - identity) / years
    momentum = np.zeros((*target.shape[:-2], 1, 1))
    for _ in range(5000):
        powers = [np.broadcast_to(identity, target.shape)]
        for _ in range(years):
            powers.append(powers[-1] @ ahead)
        residual = powers[-1] - target
        gradient = sum(
            powers[k].mT @ residual @ powers[years - 1 - k].mT for k in range(years)
        ) * np.ones_like(target)
        step = _onto_simplex(ahead - gradient / (2 * years**2), allowed) - root
        # Momentum is dropped, matrix by matrix, as soon as it leads uphill.
        uphill = ((ahead - root - step) * step).sum(axis=(-2, -1), keepdims=True) > 0
        momentum = np.where(uphill, 0.0, momentum + 1)
        root = root + step
        ahead = root + momentum / (momentum + 3) * step
        if np.abs(step).max() < 1e-11:
            break
    return normalised(np.maximum(root[..., :-1, :], 0.0))


@dataclass(frozen=True, eq=False)
class Transitions:
    """Input matrices `[group, year, sex, age, stage, to]` that span some years, and their errors.

    One group stands for all, and so does one year. `errors[component, ...]` is the change in the
    log of each probability for one standard deviation of an independent component of the
    estimation error. For a multinomial logit these are its design times a square root of its
    coefficients' covariance, so drawing the components is drawing the coefficients.
    """

    given: Floats
    stages: Stages
    #: The moves that exist. Draws have those of the transitions that they were drawn from.
    pattern: Pattern
    errors: Floats | None = None
    span: int = 1

    @classmethod
    def of(
        cls,
        given: Floats,
        errors: Floats | None = None,
        span: int = 1,
        stages: Stages | None = None,
    ) -> "Transitions":
        stages = stages or Stages((1,) * given.shape[-2])
        allowed = given[..., :-1].reshape(-1, given.shape[-2], given.shape[-1] - 1).any(axis=0)
        return cls(given, stages, stages.pattern(np.asarray(allowed)), errors, span)

    @cached_property
    def matrices(self) -> Floats:
        """The matrices of one year."""
        return self.given if self.span == 1 else yearly_root(self.given, self.span)

    @property
    def residuals(self) -> Floats:
        """By how much, at most, the power of each yearly matrix misses the given one."""
        power = np.linalg.matrix_power(square(self.matrices), self.span)
        residuals: Floats = np.abs(power[..., :-1, :] - self.given).max(axis=(-2, -1))
        return residuals

    @cached_property
    def allowed(self) -> Flags:
        """`[state, to]`: whether anyone ever makes a move."""
        made = self.matrices.reshape(-1, *self.given.shape[-2:]).sum(axis=0)
        return self.stages.by_state(made, 0) > 0

    def in_first_year(self) -> "Transitions":
        """The first year's matrices, for every year."""
        return replace(self, given=self.matrices[:, :1], errors=None, span=1)

    def drawn(self, normals: Floats) -> "Transitions":
        """The transitions for one draw of the components."""
        given, places, errors = self._ready_to_draw
        # Not BLAS, whose threads could change the last bit from one machine to the next.
        change = np.einsum("c,cp->p", normals, errors)
        weights = given.copy()
        weights.ravel()[places] *= np.exp(np.minimum(np.maximum(change, -300), 300))
        weights /= weights.sum(axis=3, keepdims=True)
        drawn = weights.transpose(0, 1, 4, 5, 2, 3)
        return Transitions(drawn, self.stages, self.pattern, None, self.span)

    @cached_property
    def _ready_to_draw(self) -> tuple[Floats, Integers, Floats]:
        """The matrices with sex and age last, the places in them that have errors, and those.

        NumPy is slow along a short last axis, and most moves do not exist.
        """
        assert self.errors is not None
        given, errors = np.broadcast_arrays(self.given[None], self.errors)
        flat = errors.transpose(0, 1, 2, 5, 6, 3, 4).reshape(len(errors), -1)
        places = np.flatnonzero(flat.any(axis=0))
        return given[0].transpose(0, 1, 4, 5, 2, 3).copy(), places, flat[:, places].copy()

    @cached_property
    def split(self) -> tuple[Floats, Floats]:
        """`[group, year, …, cell]`: each stage's probability of death, and survivors' moves."""
        pattern, matrices = self.pattern, self.matrices
        by_cell = matrices.transpose(0, 1, 4, 5, 2, 3)
        by_cell = by_cell.reshape(*by_cell.shape[:4], -1)
        moves = np.ascontiguousarray(
            by_cell[:, :, pattern.origins, pattern.states[pattern.destinations]]
        )
        living = np.add.reduceat(moves, pattern.starts[:-1], axis=2)
        # A row of certain death says nothing of survivors; if calibration leaves some, they stay.
        moves[:, :, pattern.stays] += living == 0
        moves /= (living + (living == 0))[:, :, pattern.origins]
        return np.ascontiguousarray(by_cell[:, :, :, -1]), moves
