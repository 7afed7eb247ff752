"""A known table, written in random mixtures of layouts, is read rightly or refused."""

import microsim
from tests.helpers.made_up import misread
from tests.helpers.mixtures import Mixture


def test_no_mixture_is_misread_and_nearly_all_are_read(tmp_path):
    seeds, refused = range(100), []
    for seed in seeds:
        mixture = Mixture(seed)
        try:
            file = mixture.write(tmp_path / "table")
            assert misread(file, mixture.kind, {}, years=mixture.years) == "", seed
        except microsim.InputError as error:
            refused.append(f"{seed}: {error}")
    assert len(refused) <= 0.05 * len(seeds), refused
