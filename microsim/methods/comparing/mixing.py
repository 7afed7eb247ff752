"""Studies as five parts, and those that take some parts from one and the rest from another."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, replace
from typing import Any

from microsim.keys.costs import Costs
from microsim.keys.scenario import Scenario
from microsim.keys.specs.common import DemographyInputs, ScenarioSpec
from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.readers.schemas import BENEFICIARIES
from microsim.study.fingerprint import digest
from microsim.study.study import Study
from microsim.study.validation import validated

#: The keys of each part. The prevalence method lacks some of them.
PARTS = {
    "demography": (
        *(f"inputs.{key}" for key in DemographyInputs.model_fields),
        "study.first_age",
        "study.last_age",
        "study.expectancy_ages",
        "study.groups",
    ),
    "prevalence": ("inputs.prevalence", f"inputs.{BENEFICIARIES.name}", "study.first_year"),
    "transitions": ("inputs.transitions", "inputs.transition_years", "alignment"),
    "scenario": ("scenarios", "trend", "study.last_year"),
    "rates": ("amounts", "costs"),
}
#: What each study's one scenario is called, so that its name is no difference.
SCENARIO = "compared"


def reduced(study: Study, other: ScenarioSpec, years: range) -> Study:
    """A study of one scenario, with only what bears on the results that it shares with another.

    The scenario's own rates become the study's, since they belong with the other rates.
    """
    spec = study.spec
    assert isinstance(spec, ScenarioSpec)
    (scenario,) = spec.scenarios.values()
    amounts = {
        name: spec.amounts[name]
        .changed((scenario.amounts or {}).get(name))
        .model_copy(update={"unit": "", "share_of": None})
        for name in sorted(spec.amounts.keys() & other.amounts.keys())
    }
    costs = None
    if spec.costs and other.costs:
        costs = Costs(per_state=spec.costs.per_state, price_growth=spec.costs.price_growth)

    scenario = scenario.model_copy(update={"amounts": None})
    # That rule's pace is set by the last year.
    last_year = spec.study.last_year if scenario.dependency_years == "shrinking" else years[-1]
    if isinstance(scenario, Scenario):
        own_years = range(spec.study.first_year, last_year + 1)
        scenario = scenario.in_other_years(own_years, spec.study.last_year)
    outline: dict[str, Any] = {
        "last_year": last_year,
        "expectancy_ages": (spec.study.first_age,),
        "age_groups": (),
    }
    changes: dict[str, Any] = {
        "amounts": amounts,
        "costs": costs,
        "appraisal": None,
        "scenarios": {SCENARIO: scenario},
    }
    if isinstance(spec, MicrosimulationSpec):
        outline["follow_up"] = False
        changes["lifetimes"] = spec.lifetimes.model_copy(update={"cohorts": ()})
        changes["inputs"] = spec.inputs.model_copy(update={"transition_errors": None})
        exact = {"uncertainty": "persons", "persons": 1, "replications": 0, "histories": 0}
        changes["simulation"] = spec.simulation.model_copy(update=exact | {"precision": None})
    changes["study"] = spec.study.model_copy(update=outline)
    return Study(replace(study.file, spec=spec.model_copy(update=changes)))


def _part_of_table(name: str) -> str:
    """From the name of its input."""
    owners = (part for part, keys in PARTS.items() if f"inputs.{name}" in keys)
    return next(owners, "rates")


def _values(keys: Mapping[str, Any], part: str) -> dict[tuple[str, str], Any]:
    """Those of a part, by section and key. A whole section has no key."""
    values: dict[tuple[str, str], Any] = {}
    for dotted in PARTS[part]:
        section, _, key = dotted.partition(".")
        if not key and section in keys:
            values[section, key] = keys[section]
        elif key and key in keys[section]:
            values[section, key] = keys[section][key]
    return values


def signature(study: Study, part: str) -> str:
    """Equal for two studies, once their tables are read, only if that part is the same in both."""
    values = _values(study.spec.model_dump(mode="json"), part)
    readings = [asdict(one) for one in study.readings if _part_of_table(one.name) == part]
    return digest(list(values.values()), readings=readings)


def _sections(study: Study) -> dict[str, Any]:
    """Its validated keys, with those of the two sections that parts share taken apart."""
    return dict(study.spec) | {"study": dict(study.spec.study), "inputs": dict(study.spec.inputs)}


def mixed(old: Study, new: Study, new_parts: Collection[str]) -> Study:
    """The old study with some parts of the new. Both are `reduced`, and may have been read."""
    keys, of_the_new = _sections(old), _sections(new)
    for part in new_parts:
        for (section, key), value in _values(of_the_new, part).items():
            keys[section] = keys[section] | {key: value} if key else value
    (scenario,) = keys["scenarios"].values()
    if isinstance(scenario, Scenario):
        years = range(keys["study"]["first_year"], keys["study"]["last_year"] + 1)
        keys["scenarios"] = {SCENARIO: scenario.in_other_years(years, years[-1])}

    # A table is read for the study's groups, so it can serve again only if those are the same.
    tables = {
        name: table
        for study in (old, new)
        for name, table in study.tables.items()
        if (_part_of_table(name) in new_parts) == (study is new)
        and study.spec.study.groups == keys["study"]["groups"]
    }
    spec = validated(type(old.spec), keys, "the mixture")
    return Study(replace(old.file, name="the mixture", spec=spec), tables=tables)
