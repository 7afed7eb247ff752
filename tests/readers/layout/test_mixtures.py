"""A known table, written in random mixtures of layouts, is read rightly or refused."""

import pytest

import microsim
from tests.helpers.tables.made_up import misread
from tests.helpers.tables.mixtures import Mixture


@pytest.mark.parametrize("count", [20, pytest.param(100, marks=pytest.mark.long)])
def test_no_mixture_is_misread_and_nearly_all_are_read(count, path):
    seeds = range(count)
    refused = []
    for seed in seeds:
        mixture = Mixture(seed)
        try:
            file = mixture.write(path)
            assert misread(file, mixture.kind, {}, years=mixture.years) == "", seed
        except microsim.InputError as error:
            refused.append(f"{seed}: {error}")
    assert len(refused) <= 0.05 * len(seeds), refused
