"""Pairs as the steps of a year or less that the likelihood multiplies."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from microsim.axes import SEXES
from microsim.estimation.panel.deaths import FOUND
from microsim.estimation.panel.pairs import Pairs
from microsim_kernels.arrays import Floats, Integers
from microsim_kernels.likelihood.pairs import Chains

#: In continuous time, a dated death is one within this part of a year, about a day.
_INSTANT = 0.002
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Steps:
    """`rows` is what the formula sees of each step. The rest is as in `Chains`."""

    rows: pd.DataFrame
    origins: Integers
    firsts: Integers
    spans: Floats
    possible: Integers
    deaths: Floats

    def chains(self, design: Floats, weights: Floats) -> Chains:
        return Chains(
            np.array(self.origins, np.int64),
            np.array(self.firsts, np.int64),
            np.array(weights, float),
            np.require(design, float, ["C", "W"]),
            np.array(self.spans, float),
            np.array(self.possible, np.int64),
            np.array(self.deaths, float),
        )


def typed(rows: pd.DataFrame) -> pd.DataFrame:
    """Labels as categories, which patsy reads quickly and does no arithmetic on."""
    texts = rows.select_dtypes(exclude=["number", "category"]).columns.difference(["sex"])
    sex = pd.Categorical.from_codes((rows["sex"] == SEXES[1]).astype(int), SEXES)
    return rows.astype(dict.fromkeys(texts, "category")).assign(sex=sex)


def _reached(times: Floats, middles: Floats, blurs: Integers) -> Floats:
    """The share of a death's window that lies before each time.

    With one end known to the year the window is a year long and flat. With both it is a triangle
    of two years.
    """
    past = times - middles
    flat = np.clip(past / np.where(blurs, 1, _INSTANT) + 0.5, 0, 1)
    peak = np.clip(past, -1, 1)
    return np.where(blurs == 2, 0.5 + peak - peak * np.abs(peak) / 2, flat)


def _share(
    starts: Floats, ends: Floats, middles: Floats, blurs: Integers, waves: tuple[float, ...]
) -> Floats:
    """The share of a death's window that lies in each step, and before the next of the `waves`."""

    def until(wave: float) -> Floats:
        before, after = (_reached(np.minimum(at, wave), middles, blurs) for at in (starts, ends))
        return after - before

    share = until(np.inf)
    if not waves:
        return share
    # A trace of the whole window keeps possible a death that came after an unusually long gap.
    return np.where(blurs > 0, sum(map(until, waves)) / len(waves) + 1e-3 * share, share)


def _counted(counts: Integers) -> tuple[Integers, Integers]:
    """For things that each have some parts: each part's thing, and its place in it."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (counts.cumsum() - counts)[owners]


def _whole_steps(years: Floats) -> Integers:
    steps: Integers = np.ceil(years - _ROUNDING).astype(np.int64)
    return steps


def steps_of(pairs: Pairs, continuous: bool) -> Steps:
    """Yearly steps take the terms at their start, and those in continuous time at their middle."""
    links = pairs.links
    gaps, blurs, possible = (links[name].to_numpy() for name in ("gap", "blur", "possible"))
    dated = (possible == 0) & (blurs != FOUND)
    widths = np.where(blurs > 0, blurs / 2, _INSTANT / 2)
    # However early it is said to be, a window must reach past the last row alive.
    middles = np.maximum(gaps, np.where(blurs > 0, 0.02 - widths, widths))
    if not continuous:
        middles = np.where(blurs > 0, middles, _whole_steps(middles) - 0.5)
    opens = np.where(dated, np.maximum(middles - widths, 0), 0.0)
    ends = np.where(dated, middles + widths, np.maximum(gaps, 1e-3))
    if continuous:
        # The steps before a window opens and those within it each have one length.
        early = _whole_steps(opens)
        late = np.maximum(_whole_steps((ends - opens) * np.where(blurs > 0, 4, 1)), 1)
        link, place = _counted(early + late)
        within = place >= early[link]
        spans = np.where(
            within, ((ends - opens) / late)[link], (opens / np.maximum(early, 1))[link]
        )
        starts = np.where(within, opens[link] + (place - early[link]) * spans, place * spans)
    else:
        ends = np.where(dated & (blurs == 0), middles + 0.5, ends)
        link, place = _counted(np.maximum(_whole_steps(ends), 1))
        starts = place.astype(float)
        spans = np.where(dated[link], 1.0, np.clip(ends[link] - starts, 1e-3, 1))

    deaths = (possible == 0)[link].astype(float)
    at = link[windowed := dated[link]]
    edges = starts[windowed], np.minimum((starts + spans)[windowed], ends[at])
    deaths[windowed] = _share(*edges, middles[at], blurs[at], pairs.waves) / spans[windowed]

    pair = pairs.frame.index.get_indexer(links["pair"])
    elapsed = (links["gap"].groupby(pair).cumsum() - links["gap"]).to_numpy()[link] + starts
    rows = typed(pairs.terms()).take(pair[link]).reset_index(drop=True)
    for name in ("age", *pairs.calendar):
        rows[name] += elapsed + continuous * spans / 2
    last = np.append(np.diff(link) != 0, True)
    firsts = np.searchsorted(pair[link], np.arange(len(pairs.frame) + 1))
    origins = pairs.frame["origin"].to_numpy()
    return Steps(rows, origins, firsts, spans, np.where(last, possible[link], -1), deaths)
