"""Panels of a few rows, written as text, and what estimation makes of them before any fit."""

import io
from types import SimpleNamespace

import pandas as pd

from microsim.estimation.panel.codebook import Codebook
from microsim.estimation.panel.pairs import build_pairs
from microsim.estimation.panel.persons import read_persons
from microsim.keys.source import Source
from microsim.readers.reading import Reading

STATES = {"well": "well", "ill": "ill"}


def table(text, header="id,age,state"):
    """Spaces part the rows. Everyone is a woman unless the header has `sex`."""
    rows = pd.read_csv(io.StringIO("\n".join([header, *text.split()])))
    return rows if "sex" in rows else rows.assign(sex="F")


def read(rows, covariates=(), **options):
    """The persons, and the record of how they were read."""
    codebook = Codebook("age", "sex", "state", **{"id": "id", "states": STATES} | options)
    reading = Reading("panel")
    return read_persons(Source(file=rows), codebook, covariates, reading), reading


def paired(rows, deaths=None, real_gaps=True, **options):
    """`links` lists each link's gap and blur, and `said` has every warning and note."""
    persons, reading = read(rows, **options)
    pairs, rows, problems = build_pairs(
        persons, real_gaps=real_gaps, deaths=deaths, reading=reading
    )
    return SimpleNamespace(
        pairs=pairs,
        rows=rows,
        problems=dict(zip(problems["row"], problems["problem"], strict=True)),
        links=list(zip(pairs.links["gap"].round(6), pairs.links["blur"], strict=True)),
        said=" ".join(reading.warnings + reading.notes),
    )
