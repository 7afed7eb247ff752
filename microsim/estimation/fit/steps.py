"""Pairs as the steps of a year or less that the likelihood multiplies."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.estimation.fit.death_windows import DeathWindows, death_windows, whole_steps
from microsim.estimation.fit.term_values import with_categories
from microsim.estimation.panel.pairs import Pairs
from microsim_kernels.arrays import Floats, Integers
from microsim_kernels.likelihood.pairs import ANY_STATE, Chains

#: In years. In a step of no length, any change of state would be impossible.
_SHORTEST_SPAN = 1e-3
#: In continuous time, a blurred window is cut into this many steps a year, to follow its shape.
_STEPS_A_YEAR_IF_BLURRED = 4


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
        """With arrays that are always of the same kinds, so that the kernels compile only once."""
        return Chains(
            origins=np.array(self.origins, np.int64),
            firsts=np.array(self.firsts, np.int64),
            weights=np.array(weights, float),
            design=np.require(design, float, ["C_CONTIGUOUS", "WRITEABLE"]),
            spans=np.array(self.spans, float),
            possible=np.array(self.possible, np.int64),
            deaths=np.array(self.deaths, float),
        )


class _Cuts(NamedTuple):
    """Links cut into steps. All are `[step]`."""

    #: The place of the step's link among the links.
    links: Integers
    #: The years from the start of that link to the start of the step.
    starts: Floats
    spans: Floats


def _numbered(step_counts: Integers) -> tuple[Integers, Integers]:
    """From each link's number of steps: each step's link, and its place in that link."""
    links = np.repeat(np.arange(len(step_counts)), step_counts)
    first_steps = step_counts.cumsum() - step_counts
    return links, np.arange(len(links)) - first_steps[links]


def _cut_yearly(lengths: Floats, windows: DeathWindows) -> _Cuts:
    """Whole years, and then what is left. A dated death has whole years only."""
    links, places = _numbered(np.maximum(whole_steps(lengths), 1))
    starts = places.astype(float)
    spans = np.clip(lengths[links] - starts, _SHORTEST_SPAN, 1)
    return _Cuts(links, starts, np.where(windows.is_dated[links], 1.0, spans))


def _cut_continuous(lengths: Floats, windows: DeathWindows) -> _Cuts:
    """Equal early steps until a death's window opens, and equal late ones from there to the end.

    A link with no window has late steps only.
    """
    early_years = np.where(windows.is_dated, windows.opens, 0.0)
    early_counts = whole_steps(early_years)
    early_spans = early_years / np.maximum(early_counts, 1)

    late_years = lengths - early_years
    steps_a_year = np.where(windows.blurs > 0, _STEPS_A_YEAR_IF_BLURRED, 1)
    late_counts = np.maximum(whole_steps(late_years * steps_a_year), 1)
    late_spans = late_years / late_counts

    links, places = _numbered(early_counts + late_counts)
    late_places = places - early_counts[links]
    is_late = late_places >= 0
    spans = np.where(is_late, late_spans[links], early_spans[links])
    starts = np.where(is_late, early_years[links] + late_places * spans, places * spans)
    return _Cuts(links, starts, spans)


def _death_weights(pairs: Pairs, windows: DeathWindows, cuts: _Cuts) -> Floats:
    """`[step]`: what a death in the step counts for.

    That is 0 for someone who lived, and 1 if the death was found at the end of the link. For a
    dated death it is the mean height of its window over the step.
    """
    died = pairs.links["possible"].to_numpy() == 0
    weights = np.where(died[cuts.links], 1.0, 0.0)
    dated = windows.is_dated[cuts.links]
    starts, spans = cuts.starts[dated], cuts.spans[dated]
    weights[dated] = windows.shares(cuts.links[dated], starts, starts + spans, pairs.waves) / spans
    return weights


def _rows_of(pairs: Pairs, pair_of_link: Integers, cuts: _Cuts, continuous: bool) -> pd.DataFrame:
    """Each step's covariates: those of its pair, with the age and any calendar year moved on."""
    gaps = pairs.links["gap"]
    link_starts = (gaps.groupby(pair_of_link).cumsum() - gaps).to_numpy()
    elapsed = link_starts[cuts.links] + cuts.starts
    if continuous:
        elapsed = elapsed + cuts.spans / 2
    rows = with_categories(pairs.terms()).take(pair_of_link[cuts.links]).reset_index(drop=True)
    for name in ("age", *pairs.calendar):
        rows[name] += elapsed
    return rows


def steps_of(pairs: Pairs, continuous: bool) -> Steps:
    """Yearly steps take the terms at their start, and those in continuous time at their middle."""
    windows = death_windows(pairs.links, continuous)
    gaps = np.maximum(pairs.links["gap"].to_numpy(), _SHORTEST_SPAN)
    lengths = np.where(windows.is_dated, windows.closes, gaps)
    cuts = _cut_continuous(lengths, windows) if continuous else _cut_yearly(lengths, windows)

    pair_of_link = pairs.frame.index.get_indexer(pairs.links["pair"])
    ends_link = np.append(np.diff(cuts.links) != 0, True)
    recorded = pairs.links["possible"].to_numpy()[cuts.links]
    return Steps(
        rows=_rows_of(pairs, pair_of_link, cuts, continuous),
        origins=pairs.frame["origin"].to_numpy(),
        firsts=np.searchsorted(pair_of_link[cuts.links], np.arange(len(pairs.frame) + 1)),
        spans=cuts.spans,
        possible=np.where(ends_link, recorded, ANY_STATE),
        deaths=_death_weights(pairs, windows, cuts),
    )
