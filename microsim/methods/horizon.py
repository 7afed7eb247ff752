"""A warning of an appraisal that ends while its scenarios still differ."""

from collections.abc import Iterator

import numpy as np

from microsim.arithmetic import ratio
from microsim.errors import listed
from microsim.keys.specs.common import ScenarioSpec
from microsim.measures.appraisal import discounted
from microsim.results.appraisal import of_amounts
from microsim.simulation.result_arrays import ResultArrays
from microsim.simulation.result_kinds import AMOUNTS, LATER_AMOUNTS

#: The share of an extra effect or cost that may fall in the last year without a warning.
_NEGLIGIBLE = 0.01


def horizon_warnings(spec: ScenarioSpec, expected: ResultArrays, cure: str) -> Iterator[str]:
    if spec.appraisal is None or LATER_AMOUNTS.name in expected:
        return
    for_everyone = expected[AMOUNTS.name][None, :, :1]
    by_year = discounted(for_everyone, spec.appraisal.discount_rate)
    whole, last = (of_amounts(spec, x) for x in (by_year.sum(axis=-2), by_year[..., -1, :]))
    cut_short = []
    for position, name in enumerate(spec.scenarios):
        shares = {
            words: float(np.abs(ratio(in_last_year, in_all, if_empty=0.0))[0, position, 0])
            for words, in_last_year, in_all in (
                ("effect", last.extra_effect, whole.extra_effect),
                ("cost", last.extra_cost, whole.extra_cost),
            )
        }
        words = max(shares, key=shares.__getitem__)
        if shares[words] > _NEGLIGIBLE:
            cut_short.append(f"{shares[words]:.0%} of the extra {words} of {name}")
    if cut_short:
        yield (
            f"the appraisal stops in {spec.study.last_year} while the scenarios still differ, "
            f"which can reverse its verdict: that one year has {listed(cut_short, 3)}. What "
            f"happens later to those alive then is left out. {cure}"
        )
