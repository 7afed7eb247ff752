"""What the intervals of a projection cover, and what they do not, in a few paragraphs."""

from collections.abc import Iterator

from microsim.errors import listed
from microsim.reports.numbers import amount
from microsim.reports.pages.projected import ProjectionRun
from microsim.reports.selecting import cell, rows

#: As a manifest names them among what was drawn.
_TREND, _MORTALITY = "the future trend in prevalence", "future mortality"
_LAWS = "the distributions of"


def what_bands_cover(run: ProjectionRun) -> list[str]:
    """The first paragraph stands under the headline table too."""
    if run.replications < 2:
        return [
            "This is the exact expected projection, with no interval: its inputs are taken as "
            "known."
        ]
    held = f"Intervals hold 95% of {run.replications:,} simulations."
    simulation = run.manifest["study"]["simulation"]
    if simulation["uncertainty"] == "persons" or not run.manifest["drawn"]:
        return [
            f"{held} They cover only the noise of simulated persons, and so show how precisely the "
            "assumptions were worked out. They do not cover errors in the inputs, or a future "
            "that departs from the assumptions.",
            "Scenarios share their random numbers, so comparisons are less noisy than levels. Life "
            "expectancy follows from the mortality table, and has no such noise. In the figures, a "
            "band may be thinner than its line.",
        ]
    return [f"{held} {_what_is_drawn(run)}", _where_the_spread_comes_from(run)]


def _what_is_drawn(run: ProjectionRun) -> str:
    sources = list(run.manifest["drawn"])
    if run.manifest["study"]["simulation"]["persons"]:
        sources.append("the noise of simulated persons")
    laws = [source for source in sources if source.startswith(_LAWS)]
    if len(laws) > 1:
        sources = ["the ranges that the study gives", *(x for x in sources if x not in laws)]
    *others, last = sources
    drawn = f"{', '.join(others)} and {last}" if others else last
    if _MORTALITY in sources:
        left_out = "migration, errors in today's figures, or errors in the model itself"
    else:
        left_out = "future mortality, errors in the other inputs, or errors in the model itself"
    return " ".join([f"They cover {drawn}. They do not cover {left_out}.", *_of_assumptions(run)])


def _of_assumptions(run: ProjectionRun) -> Iterator[str]:
    """A narrow band beside a forecast's wide one would pass for the surer of the two."""
    drawn = run.manifest["drawn"]
    unfitted = [name for name in run.scenarios if not run.fitted_in(name)]
    if not unfitted or not {_MORTALITY, _TREND} & {*drawn}:
        return
    shown = (
        "how precisely it was worked out" if drawn == [_TREND] else "what may happen if it holds"
    )
    yield (
        f"A scenario without a fitted trend ({listed(unfitted)}) is an assumption and not a "
        f"forecast: its band shows only {shown}."
    )


def _where_the_spread_comes_from(run: ProjectionRun) -> str:
    disabled = run.baseline_rows("variance", year=run.last_year, sex="all", measure="disabled")
    variance = rows(disabled, table="stocks")
    return (
        f"For the number of disabled people in {run.last_year}, the standard deviation is "
        f"{amount(cell(variance, 'sd_parameters'))} from what is drawn and "
        f"{amount(cell(variance, 'sd_persons'))} from simulated persons."
    )
