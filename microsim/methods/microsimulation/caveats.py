"""The limits of a microsimulation's results, as sentences for its report."""

from collections.abc import Iterator, Mapping

from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.study.built_in import france
from microsim.study.study import Study


def _of_the_method(spec: MicrosimulationSpec) -> Iterator[str]:
    if spec.alignment.population:
        yield "Migrants are taken to be as healthy as residents of their age and sex."
    else:
        yield "Nobody migrates after entering the population."

    all_have_paths = all(scenario.has_path for scenario in spec.scenarios.values())
    if spec.turnover:
        yield (
            "The moves between states are worked out from prevalence, which fixes how many people "
            "are in each state but not how many pass through it. Results for lifetimes rest on "
            "assumed mortality and recovery."
        )
    elif not spec.aligns_prevalence and not all_have_paths:
        yield (
            "A bend in the first few years is the first year's prevalence adjusting to the "
            "transitions, where the two come from different sources."
        )


def _of_french_inputs(spec: MicrosimulationSpec, french: set[str]) -> Iterator[str]:
    """`french` names the inputs that are the built-in ones."""
    if "prevalence" in french or "transitions" in french:
        yield (
            "The built-in prevalence and transitions are rebuilt from figures published by Ben "
            "Jelloul et al. (2023), not from the CARE-M and SHARE microdata. France's "
            "disability-free share of life in 2015 is an input, not a finding."
        )
        yield (
            "Both surveys leave out people in institutions, yet their figures are applied to "
            "everyone."
        )
    if "prevalence" in french and "transitions" in french and not spec.aligns_prevalence:
        yield (
            "These inputs replicate a paper, and have not held as a forecast: in France their high "
            "disability grows by 33% from 2016 to 2023, while recipients of the care allowance in "
            "its two heaviest grades grew by 5%."
        )
    if "transitions" in french and spec.inputs.transition_years == 1:
        yield (
            "The built-in matrices span two years and are applied every year, as in the paper. "
            "Made yearly, they give about a fifth less high disability in France in 2060."
        )
    if "transition_errors" in french:
        yield (
            "The sampling error of the built-in transitions is an approximation: that of a survey "
            "of the paper's size, 80,609 pairs of interviews."
        )


def input_caveats(study: Study) -> list[str]:
    """Those that follow from a study's keys and tables, once these are read."""
    spec = study.spec
    assert isinstance(spec, MicrosimulationSpec)
    french = {reading.name for reading in study.readings if reading.built_in == france.ORIGIN}
    return [*_of_the_method(spec), *_of_french_inputs(spec, french)]


def _scenarios_with_any(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counts.items() if count)


def bounded_caveats(
    cells: int, bounded_deaths: Mapping[str, int], unaligned_cells: Mapping[str, int]
) -> Iterator[str]:
    """From each scenario's count of the cells where deaths, or moves, could go no further."""
    if any(bounded_deaths.values()):
        yield (
            f"In some of the {cells:,} cells (a year, a sex and an age) a probability of death "
            "stopped at 0 or 1, and the other states took the rest, so that mortality is still "
            f"met: {_scenarios_with_any(bounded_deaths)}."
        )
    if any(unaligned_cells.values()):
        yield (
            "In some cells (a year, a sex and an age) no moves could give the next age's "
            "prevalence, and they came as near as they could: "
            f"{_scenarios_with_any(unaligned_cells)}."
        )
