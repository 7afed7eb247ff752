"""Warnings of a verdict that rests on a default, which its author may never have thought of.

Turnover is one too, and has its own row among the drivers.
"""

from collections.abc import Iterator

import numpy as np

from microsim.keys.alignment import RECOVERY
from microsim.measures.appraisal import is_best
from microsim.model.draws import Draws, with_template
from microsim.results.appraisal import appraised
from microsim.simulation.job import Job

_USUAL_DISCOUNT_RATE = 0.03


def _best(job: Job, draws: Draws) -> str:
    assert job.spec.appraisal and job.spec.appraisal.threshold is not None
    values = appraised(job.spec, job.yearly_under(draws)).for_everyone()
    best = is_best(values, job.spec.appraisal.threshold, job.spec.is_a_choice)
    return list(job.spec.scenarios)[np.nanargmax(best)]


def _alternatives(job: Job) -> Iterator[tuple[str, str, Job, Draws]]:
    """For each default: its key, another plausible value in words, and the study with that."""
    spec, model = job.spec, job.model
    assert spec.appraisal
    if "discount_rate" not in spec.appraisal.model_fields_set:
        appraisal = spec.appraisal.model_copy(update={"discount_rate": _USUAL_DISCOUNT_RATE})
        other = Job(model, spec.model_copy(update={"appraisal": appraisal}))
        yield "appraisal.discount_rate", "later years are discounted at 3%", other, Draws()

    freed = {
        name: scenario.model_copy(update={"total_mortality": "free"})
        for name, scenario in spec.scenarios.items()
        if scenario.has_policy and "total_mortality" not in scenario.model_fields_set
    }
    if freed:
        other = Job(model, spec.model_copy(update={"scenarios": spec.scenarios | freed}))
        yield "total_mortality", "a policy also changes how long people live", other, Draws()

    if model.template and spec.alignment.recovery is None:
        for chance in (0.0, 2 * RECOVERY):
            draws = with_template(model, model.template.with_recovery(chance))
            yield "alignment.recovery", f"{chance:.0%} recover in a year", job, draws


def default_warnings(job: Job) -> Iterator[str]:
    appraisal = job.spec.appraisal
    if appraisal is None or appraisal.threshold is None or len(job.spec.scenarios) == 1:
        return
    best = _best(job, Draws())
    for key, words, other, draws in _alternatives(job):
        if (other_best := _best(other, draws)) != best:
            yield (
                f"the verdict rests on the default of {key}: if {words}, the best choice is "
                f"{other_best} and not {best}. Set that key to what you believe"
            )
