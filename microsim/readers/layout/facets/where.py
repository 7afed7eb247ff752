"""The rows and columns that the source asks for, with `where`, `country` and `variant`."""

from typing import TypeAlias

import numpy as np

from microsim.errors import listed, suggest
from microsim.labels.text import fold
from microsim.readers.layout.facets.columns import SortedColumns
from microsim.readers.layout.facets.facet import Facet, LabelChoice
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.notation.meanings import meaning
from microsim.readers.reading import Reading, Refusal

#: The names and values of `where` that some block of a file has had so far.
Matched: TypeAlias = set[tuple[str, str]]

#: A facet with this many labels is not searched for a country or a variant, unless it is so named.
_TOO_MANY_LABELS = 1000


def spoken(label: str) -> set[str]:
    """The ways in which `where` may name a label: whole, by its code or name, or by its gist."""
    forms = [label, *label.split(":", 1)]
    if label.isdigit():
        forms.append(label.lstrip("0"))
    if (" " in label or "_" in label) and (gist := meaning(label).rest):
        forms.append(gist)
    return {fold(form) for form in forms}


def asked_for(
    facets: list[Facet],
    columns: SortedColumns,
    table: SheetTable,
    reading: Reading,
    matched: Matched,
) -> list[LabelChoice]:
    """Each facet that the source chooses from, and the labels it keeps, which go to `matched`."""
    source = table.source
    # These two may be in a facet of any name.
    shortcuts = {"country": source.country, "variant": source.variant}
    anywhere = {name: (value,) for name, value in shortcuts.items() if value}
    choices = []
    for name, values in (*source.where.items(), *anywhere.items()):
        named = _facets_called(name, facets, columns)
        searched = list(named)
        if name in anywhere:
            searched += [facet for facet in facets if len(facet.cells) < _TOO_MANY_LABELS]
        elif not named:
            raise columns.lacks(name, table)

        by_folded = {fold(value): value for value in values}
        for facet in searched:
            hits = [spoken(label).intersection(by_folded) for label in facet.labels]
            if any(hits):
                matched.update((name, by_folded[form]) for forms in hits for form in forms)
                choices.append(LabelChoice(facet, np.array([bool(forms) for forms in hits])))
                reading.note(f"kept the rows where {facet.name} is {listed(values)}")
                break
        else:
            hint = suggest(values[0], named[0].labels) if named else f"Remove {name}"
            problem = f"{table.sheet.label}: no row has {name} = {values[0]!r}"
            raise Refusal(problem, hint, elsewhere=True)
    return choices


def _facets_called(name: str, facets: list[Facet], columns: SortedColumns) -> list[Facet]:
    """The facets that have a name; or else that mean the same; or else, for `group`, places."""
    if same_name := [facet for facet in facets if facet.answers_to(name)]:
        return same_name
    key = columns.keys.get(name)
    if same_meaning := [facet for facet in facets if facet is key or facet.is_a(name)]:
        return same_meaning
    return [facet for facet in facets if facet.is_a("place")] if name == "group" else []
