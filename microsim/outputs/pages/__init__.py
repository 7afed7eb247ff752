"""The content of a report, for each kind of results."""

from microsim.outputs.pages import analyses, dependants, projection, replication, surveys
from microsim.outputs.pages.page import Manifest, Page, Tables

_METHODS = {
    "microsimulation": projection.page,
    "prevalence": projection.page,
    "dependants": dependants.page,
}
_COMMANDS = {
    "classify": surveys.classification,
    "prevalence": surveys.prevalence,
    "estimate": surveys.estimation,
    "decompose": analyses.decomposition,
    "sullivan": analyses.sullivan,
    "multistate": analyses.multistate,
    "replicate": replication.page,
}


def page_of(tables: Tables, manifest: Manifest) -> Page:
    if manifest["kind"] == "run":
        return _METHODS[manifest["study"]["study"]["method"]](tables, manifest)
    return _COMMANDS[manifest["kind"]](tables, manifest)
