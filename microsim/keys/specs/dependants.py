"""The study file of `method = "dependants"`: the years that dependants live in each degree."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from microsim.keys.section import Number, Section
from microsim.keys.source import Sources
from microsim.keys.specs.common import DemographyInputs, Spec

_Fraction = Annotated[Number, Field(gt=0, le=1)]
#: From 0.80 to 0.98, in steps of 0.02.
_DEFAULT_K = tuple(percent / 100 for percent in range(80, 100, 2))


class DependantsInputs(DemographyInputs):
    """`[inputs]`."""

    disabled_mortality: Sources
    scores: Sources | None = None
    moves: Sources | None = None
    score_histories: Sources | None = None

    @model_validator(mode="after")
    def _check_scores_and_moves(self) -> Self:
        if not (self.score_histories or (self.scores and self.moves)):
            raise ValueError("give score_histories, or both scores and moves")
        return self


class DependantsSection(Section):
    """`[dependants]`: how scores of dependency, from 0 to 100, give degrees and their mortality."""

    #: Each value to try for the survival at a score of 100, over that at the mean score.
    k: Annotated[tuple[_Fraction, ...], Field(min_length=1, max_length=100)] = _DEFAULT_K
    #: The score at which each degree after the first starts.
    thresholds: tuple[Annotated[Number, Field(gt=0, le=100)], ...] = (25, 50, 75)
    mean_score: Annotated[Number, Field(gt=0, lt=100)] | None = None
    smooth: bool = True


class DependantsSpec(Spec):
    """All the keys of a study of dependants. Its `study.states` are the degrees."""

    inputs: DependantsInputs
    dependants: DependantsSection = DependantsSection()

    @model_validator(mode="after")
    def _check_thresholds(self) -> Self:
        """They are used only to put the scores of histories into degrees."""
        thresholds = list(self.dependants.thresholds)
        are_rising = thresholds == sorted(set(thresholds))
        fit_the_states = len(thresholds) + 1 == len(self.study.states)
        if self.inputs.score_histories and not (are_rising and fit_the_states):
            raise ValueError("dependants.thresholds must rise, and be one fewer than study.states")
        return self

    @model_validator(mode="after")
    def _check_mean_score(self) -> Self:
        if self.dependants.mean_score is None and not self.inputs.score_histories:
            raise ValueError(
                "give dependants.mean_score, or inputs.score_histories to work it out from"
            )
        return self

    @model_validator(mode="after")
    def _check_no_groups(self) -> Self:
        if self.study.groups:
            raise ValueError("this method has no groups; remove study.groups")
        return self
