"""A study's matrices of moves `[..., from, to]`, whose last destination is death."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from microsim.model.stages import Stages
from microsim.model.yearly_root import square, yearly_root
from microsim_kernels.arrays import Flags, Floats, Integers
from microsim_kernels.expected.arguments import GivenChances
from microsim_kernels.moves import Pattern, part_deaths_from_moves

#: A drawn change in the log of a probability stops here, before its exponential overflows.
_LARGEST_CHANGE = 300


def _swap_cells_and_moves(matrices: Floats) -> Floats:
    """`[…, sex, age, stage, to]` as `[…, stage, to, sex, age]`, or back."""
    return matrices.swapaxes(-4, -2).swapaxes(-3, -1)


class _Drawable(NamedTuple):
    """Transitions as draws take them. NumPy is slow along a short last axis, so that is the age."""

    #: `[group, year, stage, to, sex, age]`.
    matrices: Floats
    #: The positions among all their entries of those that have errors. Most moves do not exist.
    uncertain: Integers
    #: `[component, uncertain entry]`.
    errors: Floats


@dataclass(frozen=True, eq=False)
class Transitions:
    """The matrices as the study gives them, which may span several years, and their errors."""

    #: `[group, year, sex, age, stage, to]`. One group stands for all, and so does one year.
    given: Floats
    stages: Stages
    #: The moves that exist. Draws have those of the transitions that they were drawn from.
    pattern: Pattern
    #: `[component, ...]`: the change in the log of each probability for one standard deviation of
    #: an independent component of the estimation error. For a multinomial logit these are its
    #: design times a square root of its coefficients' covariance, so drawing the components is
    #: drawing the coefficients.
    errors: Floats | None = None
    #: The years between the two ends of a move.
    span: int = 1
    #: The origins of `given` and `errors`, if `stages` split the states more finely than they do.
    given_stages: Stages | None = None

    @classmethod
    def of(
        cls,
        given: Floats,
        errors: Floats | None = None,
        span: int = 1,
        stages: Stages | None = None,
    ) -> "Transitions":
        """Transitions whose pattern is the moves that anyone ever makes."""
        origins = given.shape[-2]
        stages = stages or Stages.whole(origins)
        among_the_living = given[..., :-1].reshape(-1, origins, given.shape[-1] - 1)
        is_made = np.asarray(among_the_living.any(axis=0))
        return cls(given, stages, stages.pattern(is_made), errors, span)

    @cached_property
    def matrices(self) -> Floats:
        """The matrices of one year."""
        yearly: Floats = self._made_yearly(self.given[None])[0]
        return yearly

    def _made_yearly(self, drawn: Floats) -> Floats:
        """`[draw, …]`. Each draw's root is found alone, so that no other has a bearing on it."""
        if self.span > 1:
            drawn = np.array([yearly_root(matrices, self.span) for matrices in drawn])
        if self.given_stages is None:
            return drawn
        return drawn[..., self.stages.within(self.given_stages), :]

    def refined(self, stages: Stages, forced: Flags) -> "Transitions":
        """The same chances, for states split at least as finely, with room for more moves.

        `forced[from, to]` are those between states that a policy may make.
        """
        pattern = self.pattern
        exists = np.zeros((len(pattern.states), len(forced)), bool)
        exists[pattern.origins, pattern.states[pattern.destinations]] = True
        pattern = stages.pattern(exists[stages.within(self.stages)] | forced[stages.states])
        given_stages = None if stages == self.stages else self.stages
        return replace(self, stages=stages, pattern=pattern, given_stages=given_stages)

    @property
    def residuals(self) -> Floats:
        """By how much, at most, the power of each yearly matrix misses the given one."""
        power = np.linalg.matrix_power(square(self.matrices), self.span)
        residuals: Floats = np.abs(power[..., :-1, :] - self.given).max(axis=(-2, -1))
        return residuals

    @cached_property
    def allowed(self) -> Flags:
        """`[state, to]`: whether anyone ever makes a move."""
        made = self.matrices.reshape(-1, *self.matrices.shape[-2:]).sum(axis=0)
        return self.stages.by_state(made, axis=0) > 0

    @cached_property
    def chances(self) -> GivenChances:
        """The yearly matrices as the kernel takes them: deaths, and the moves of survivors."""
        return self._as_chances(self.matrices[None])

    def chances_from(self, drawn: Floats) -> GivenChances:
        """The same, had `drawn[draw, …]` been given."""
        return self._as_chances(self._made_yearly(drawn))

    def _as_chances(self, yearly: Floats) -> GivenChances:
        pattern = self.pattern
        by_cell = _swap_cells_and_moves(yearly)
        by_cell = by_cell.reshape(*by_cell.shape[:5], -1)
        chances = GivenChances(
            death=np.empty(by_cell[..., -1, :].shape),
            moves=np.empty((*by_cell.shape[:3], len(pattern.origins), by_cell.shape[-1])),
        )
        part_deaths_from_moves(pattern, np.ascontiguousarray(by_cell), chances.death, chances.moves)
        return chances

    def in_first_year(self) -> "Transitions":
        """The first year's matrices, for every year."""
        return replace(self, given=self.matrices[:, :1], errors=None, span=1, given_stages=None)

    def drawn(self, normals: Floats) -> Floats:
        """`[draw, …]`: as `given`, for standard `normals[draw, component]` of the errors."""
        matrices, uncertain, errors = self._drawable
        # `normals @ errors` would use BLAS, whose last digit depends on its number of threads.
        changes = np.array([np.einsum("c,cp->p", of_a_draw, errors) for of_a_draw in normals])
        weights = np.repeat(matrices[None], len(normals), axis=0)
        factors = np.exp(changes.clip(-_LARGEST_CHANGE, _LARGEST_CHANGE))
        weights.reshape(len(normals), -1)[:, uncertain] *= factors
        weights /= weights.sum(axis=-3, keepdims=True)
        return _swap_cells_and_moves(weights)

    @cached_property
    def _drawable(self) -> _Drawable:
        assert self.errors is not None
        # Either may have a group or a year that stands for all of the other's.
        given, errors = np.broadcast_arrays(self.given[None], self.errors)
        by_entry = np.array([_swap_cells_and_moves(component).ravel() for component in errors])
        uncertain = np.flatnonzero(by_entry.any(axis=0))
        matrices = _swap_cells_and_moves(given[0]).copy()
        return _Drawable(matrices, uncertain, by_entry[:, uncertain].copy())
