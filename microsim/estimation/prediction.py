"""A fit's matrices by age, averaged over the covariates that a study does not carry."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from microsim.estimation.logit import Fit
from microsim.model.axes import Floats

#: Beyond this many distinct sets of covariates, the average is over an even draw of them.
_PROFILES = 400
#: A log odds with a larger standard error than this is not determined by the data.
UNDETERMINED = 5.0


@dataclass(frozen=True, eq=False)
class Prediction:
    #: `[age, from, to]`.
    matrices: Floats
    #: `[component, age, from, to]`, as in `Transitions.errors`.
    errors: Floats
    #: `[move]`: whether the data leave it undetermined at the sample's mean age.
    undetermined: list[bool]


def _profiles(
    pairs: pd.DataFrame, covariates: list[str], origins: int
) -> tuple[pd.DataFrame, Floats]:
    """The distinct covariates, and their shares `[profile, origin]` among those in each state."""
    keys = ["sex", *covariates]
    if len(pairs[keys].drop_duplicates()) > _PROFILES:
        ranked = pairs.sort_values(["origin", *covariates])
        picks = []
        for _, rows in ranked.groupby("origin"):
            reach = (np.arange(_PROFILES) + 0.5) / _PROFILES * rows["weight"].sum()
            picks.append(rows.iloc[np.searchsorted(rows["weight"].cumsum(), reach)])
        pairs = pd.concat(picks).assign(weight=1.0)
    weights = pairs.groupby([*keys, "origin"])["weight"].sum().unstack("origin", fill_value=0.0)
    shares = weights.reindex(columns=range(origins), fill_value=0.0).to_numpy()
    shares = np.where(shares.any(axis=0), shares, shares.sum(axis=1, keepdims=True))
    return weights.index.to_frame(index=False), shares / shares.sum(axis=0)


def predict(fit: Fit, pairs: pd.DataFrame, covariates: list[str], ages: range) -> Prediction:
    """For the one sex, and group, of these pairs."""
    profiles, shares = _profiles(pairs, covariates, fit.size - 1)
    at = np.append(ages, pairs["age"].mean())
    rows = profiles.take(np.tile(np.arange(len(profiles)), len(at))).reset_index(drop=True)
    design = fit.design.matrix(rows.assign(age=np.repeat(at, len(profiles))))
    design = design.reshape(len(at), len(profiles), -1)
    each = fit.matrices(design)
    weighted = each * shares[:, :, None]
    matrices = weighted.sum(axis=1)

    terms = design.shape[-1]
    slopes = np.zeros((*matrices.shape, len(fit.moves), terms))
    undetermined = []
    for move, (origin, to) in enumerate(fit.moves):
        pull = (np.arange(fit.size) == to) - each[:, :, origin, to, None]
        slopes[:, origin, :, move] = np.einsum(
            "apk,apx->akx", weighted[:, :, origin] * pull, design
        )
        typical, own = shares[:, origin] @ design[-1], slice(move * terms, (move + 1) * terms)
        undetermined.append(
            bool(typical @ fit.model_covariance[own, own] @ typical > UNDETERMINED**2)
        )
    slopes = slopes.reshape(*matrices.shape, -1) / np.maximum(matrices, 1e-300)[..., None]
    variances, directions = np.linalg.eigh(fit.covariance)
    errors = slopes @ (directions * np.sqrt(np.maximum(variances, 0)))
    # A normal draw around a log odds of minus infinity would invent moves that nobody made.
    errors *= np.linalg.norm(errors, axis=-1, keepdims=True) < UNDETERMINED
    return Prediction(matrices[:-1], np.moveaxis(errors[:-1], -1, 0), undetermined)
