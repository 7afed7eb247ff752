"""The content of a report, for each kind of results."""

from microsim.outputs.pages import projection
from microsim.outputs.pages.page import Manifest, Page, Tables

_METHODS = {"microsimulation": projection.page}
_COMMANDS = {}


def page_of(tables: Tables, manifest: Manifest) -> Page:
    if manifest["kind"] == "run":
        return _METHODS[manifest["study"]["study"]["method"]](tables, manifest)
    return _COMMANDS[manifest["kind"]](tables, manifest)
