"""`inputs.groups`: each group's share of a population that is given for everyone together."""

import numpy as np

from microsim.axes import SEXES, Axes
from microsim.demography.series import with_names
from microsim.readers.tidy.result import Tidy
from microsim.study.inputs.shares import dense, summing_to_one
from microsim_kernels.arrays import Floats


def build_group_shares(tidy: Tidy, axes: Axes, births: Floats) -> Floats:
    """`[group, year, sex, age]` for the years of birth `births[year, age]`.

    Shares are linear between the years of birth that the table has, and level beyond them.
    """
    tidy = with_names(tidy, "group", axes.groups, "study.groups")
    frame = summing_to_one(tidy, "share", "group").frame
    if "birth_year" in frame:
        frame = frame.assign(born=(frame["birth_year"] + frame["birth_year_end"]) / 2)
    else:
        # Any one year will do, as its shares then hold for all.
        frame = frame.assign(born=0.0)
    years, ages = births.shape
    shares = np.empty((len(axes.groups), years, len(SEXES), ages))
    for sex, sex_name in enumerate(SEXES):
        rows = frame[frame["sex"] == sex_name] if "sex" in frame else frame
        given_groups = set(rows["group"])
        for name in axes.groups:
            if name not in given_groups:
                raise tidy.error(f"has no share of {name!r} for sex {sex_name}. Add it")
        given_births = sorted(rows["born"].unique())
        given = dense(rows, "share", {"group": axes.groups, "born": given_births})
        for group in range(len(axes.groups)):
            shares[group, :, sex] = np.interp(births, given_births, given[group])
    return shares
