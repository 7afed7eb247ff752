"""What the intervals of a projection cover, and what they do not, in a few paragraphs."""

from microsim.errors import listed
from microsim.keys.scenario import Scenario
from microsim.reports.numbers import amount
from microsim.reports.pages.projected import ProjectionRun
from microsim.reports.selecting import cell, rows

#: As a manifest names it among what was drawn.
_TREND = "the future trend in prevalence"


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
    *others, last = sources
    drawn = f"{', '.join(others)} and {last}" if others else last
    text = (
        f"They cover {drawn}. They do not cover errors in the other inputs, such as the "
        "population, or in the model itself."
    )
    scenarios = run.manifest["study"]["scenarios"]
    unfitted = [
        name
        for name, keys in scenarios.items()
        if not Scenario(prevalence_trend=keys.get("prevalence_trend")).fitted
    ]
    if unfitted and run.manifest["drawn"] == [_TREND]:
        text += (
            f" The other scenarios ({listed(unfitted)}) are assumptions and not forecasts: their "
            "bands show only how precisely the assumption was worked out."
        )
    return text


def _where_the_spread_comes_from(run: ProjectionRun) -> str:
    disabled = run.baseline_rows("variance", year=run.last_year, sex="all", measure="disabled")
    variance = rows(disabled, table="stocks")
    return (
        f"For the number of disabled people in {run.last_year}, the standard deviation is "
        f"{amount(cell(variance, 'sd_parameters'))} from what is drawn and "
        f"{amount(cell(variance, 'sd_persons'))} from simulated persons."
    )
