"""The difference between two studies' expected results, and each part's Shapley value in it."""

from collections.abc import Iterator

import numpy as np

from microsim.axes import DISABLED
from microsim.errors import InputError, listed
from microsim.frames import long_table
from microsim.keys.specs.common import ScenarioSpec
from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.measures.shapley import shapley_values
from microsim.methods import prevalence
from microsim.methods.comparing.mixing import PARTS, mixed, reduced, signature
from microsim.methods.microsimulation.reading import read_job
from microsim.methods.result_tables import ResultTables
from microsim.model.draws import Draws
from microsim.simulation.result_arrays import one_of
from microsim.simulation.result_kinds import AMOUNTS, STOCKS
from microsim.study.study import Study
from microsim_kernels.arrays import Floats

_CAVEATS = (
    "These are expected projections, with every distribution at its median. A difference may be "
    "small beside the uncertainty of either.",
    "A fitted trend is fitted to each mixture's own prevalence, so what new cross-sections do to "
    "it counts as prevalence. So does a new first year, from which growth is counted too.",
)


def _spec_of(study: Study) -> ScenarioSpec:
    if not isinstance(study.spec, ScenarioSpec):
        raise study.error("its method projects nothing, so it has no future to compare")
    return study.spec


def _common_years(old: Study, new: Study) -> range:
    first, second = old.axes.years, new.axes.years
    years = range(max(first.start, second.start), min(first.stop, second.stop))
    if not years:
        raise InputError(
            f"the old study is of {first[0]}-{first[-1]} and the new of {second[0]}-{second[-1]}. "
            "Change a first or a last year, so that they have some in common"
        )
    return years


def _results(study: Study, years: range) -> Floats:
    """`[year, result]`: everyone's disabled, and then each amount."""
    if isinstance(study.spec, MicrosimulationSpec):
        job = read_job(study)
        with study.naming():
            arrays = one_of(job.yearly_under(Draws()), 0)
    else:
        arrays = prevalence.expected_arrays(prevalence.prepare(study))
    columns = [arrays[STOCKS.name][0, 0].sum(axis=1) @ study.axes.members_of(DISABLED)]
    if AMOUNTS.name in arrays:
        columns.append(arrays[AMOUNTS.name][0, 0])
    first = study.axes.years.index(years[0])
    return np.column_stack(columns)[first : first + len(years)]


def _split(old: Study, new: Study, ends: list[Floats], years: range) -> dict[str, Floats]:
    """Each part's `[year, result]`. A mixture that cannot run is refused by name."""
    for key in ("method", "states", "disabled"):
        before, after = (getattr(study.spec.study, key) for study in (old, new))
        if before != after and not (key == "disabled" and set(before) == set(after)):
            raise InputError(
                f"study.{key} is {_as_text(before)} in the old study and {_as_text(after)} in the "
                "new, so no part of one can run with the rest of the other"
            )
    differing = [part for part in PARTS if signature(old, part) != signature(new, part)]

    def results_with(new_parts: frozenset[str]) -> Floats:
        if len(new_parts) in (0, len(differing)):
            return ends[bool(new_parts)]
        try:
            return _results(mixed(old, new, new_parts), years)
        except InputError as error:
            taken = listed(part for part in differing if part in new_parts)
            kept = listed(part for part in differing if part not in new_parts)
            reason = str(error).removeprefix("the mixture: ")
            raise InputError(
                f"the new study's {taken} cannot run with the old one's {kept}. {reason}"
            ) from error

    return dict.fromkeys(PARTS, np.zeros(ends[0].shape)) | shapley_values(differing, results_with)


def _as_text(value: str | tuple[str, ...]) -> str:
    return value if isinstance(value, str) else f"[{listed(value)}]"


def _unlike(old: ScenarioSpec, new: ScenarioSpec) -> Iterator[str]:
    """What makes a difference mean something else than it seems, or leaves an amount out."""
    if old.study.first_age != new.study.first_age:
        yield (
            f"the old study counts people from age {old.study.first_age} and the new from "
            f"{new.study.first_age}. The people between those count as demography"
        )
    for name in old.amounts.keys() & new.amounts.keys():
        before, after = old.amounts[name].unit, new.amounts[name].unit
        if before != after:
            yield (
                f"{name} is in {before!r} in the old study and in {after!r} in the new. Its "
                "numbers are compared as they are"
            )
    if left_out := sorted(set(old.amount_results) ^ set(new.amount_results)):
        yield f"only one of the studies has {listed(left_out)}, which is left out"


def differences(old: Study, new: Study) -> ResultTables:
    """Each study has one scenario."""
    old_spec, new_spec = _spec_of(old), _spec_of(new)
    years = _common_years(old, new)
    both = reduced(old, new_spec, years), reduced(new, old_spec, years)
    ends = [_results(study, years) for study in both]
    parts = {"old": ends[0], "new": ends[1]}
    warnings = sorted(_unlike(old_spec, new_spec))
    try:
        parts |= _split(*both, ends, years)
    except InputError as error:
        warnings.insert(0, f"the difference cannot be split among the studies' parts: {error}")
    results = [DISABLED, *_spec_of(both[0]).amount_results]
    table = long_table(
        {"year": years, "result": results, "part": list(parts)},
        value=np.stack(list(parts.values()), axis=-1),
    )
    return ResultTables({"differences": table}, warnings, {"caveats": list(_CAVEATS)})
