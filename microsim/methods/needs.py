"""Refusing work that would not fit in memory, before it takes any.

`microsim.execution.memory` knows what a run needs. Here are the needs of the steps before a run,
and of the commands that run no replications. Sizes are in bytes. The counts of arrays allow for the
copies that are made on the way, and tests/methods/test_needs.py holds them against measured peaks.
"""

from collections.abc import Callable

from microsim import limits
from microsim.axes import SEXES
from microsim.errors import InputError
from microsim.execution.memory import Need, check_memory, of_projections
from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.machine import room
from microsim.simulation.job import Job
from microsim.study.study import Study

FLOAT_BYTES = 8
#: A row of a result table, with its labels as text, on its way to a file.
ROW_BYTES = 150
#: The libraries that are yet to be loaded, and the report.
_LIBRARY_BYTES = 130 * 2**20
#: Arrays `[group, year, sex, age]` that exist at once while the population is read.
_ARRAYS_TO_READ = 4
#: Arrays `[group, year, sex, age]` that exist at once while one scenario is projected and added up:
#: so many for each stage, and so many others.
_ARRAYS_PER_STAGE = 9
_OTHER_ARRAYS = 12


def bytes_to_project(job: Job) -> float:
    """For every scenario's plan, and for one projection at a time."""
    stages = len(job.model.transitions.pattern.states)
    arrays = _ARRAYS_PER_STAGE * stages + _OTHER_ARRAYS
    return of_projections(job) + FLOAT_BYTES * job.model.population.size * arrays


def _bytes_of_steady_state(job: Job) -> float:
    """The steady state is projected for as many years as there are ages, even in a short study."""
    groups, _, sexes, ages = job.model.axes.shape
    stages = len(job.model.transitions.pattern.states)
    # Each stage has its shares, its deaths, and those shares added up by state.
    arrays = 3 * stages + _OTHER_ARRAYS
    return FLOAT_BYTES * groups * ages * sexes * ages * arrays


def need_to_prepare(job: Job) -> Need:
    """To compare the first year's prevalence with where its transitions lead."""
    if all(scenario.has_path for scenario in job.spec.scenarios.values()):
        return Need(0)
    return Need(_LIBRARY_BYTES + _bytes_of_steady_state(job))


def need_to_project(job: Job, kept_bytes: float = 0) -> Need:
    """To project scenarios one at a time, and keep `kept_bytes` of what they give."""
    return Need(_LIBRARY_BYTES + bytes_to_project(job) + kept_bytes)


def check_before_reading(study: Study) -> None:
    """Refuse a microsimulation whose population alone would not fit."""
    assert isinstance(study.spec, MicrosimulationSpec)
    axes = study.axes
    # The population is read from age 0, whatever the study's first age.
    cells = len(axes.groups) * len(axes.years) * len(SEXES) * (limits.AGE + 1)
    with study.naming():
        check_memory(study.spec, Need(FLOAT_BYTES * cells * _ARRAYS_TO_READ))


def check_room_for_tables(
    table_bytes: float, sizes: dict[str, int], cure: str, error: Callable[[str], InputError]
) -> None:
    """As `check_memory` does for a study with scenarios, for work that has none.

    `sizes` are what the need grows with, by name. `error` names the study or the table.
    """
    need = Need(held=_LIBRARY_BYTES, tables=table_bytes)
    free = room()
    if need.peak() <= free.left:
        return
    large = ", ".join(f"{name}: {size:,}" for name, size in sizes.items() if size > 1)
    raise error(
        f"needs about {(free.used + need.peak()) / 2**30:,.1f} GB of memory, and {free.of} "
        f"{free.limit / 2**30:,.1f} GB. The need grows with its size ({large}). {cure}, or give it "
        "more memory"
    )
