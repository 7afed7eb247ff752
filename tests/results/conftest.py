"""Results that the tests of this folder share, and never change."""

import pytest

import microsim
from tests.helpers.saving import tiny


@pytest.fixture(scope="package")
def run():
    return microsim.run(tiny(), replications=3, histories=20)


@pytest.fixture(scope="package")
def runs():
    """The results of three different studies."""
    return [microsim.run(tiny(seed=seed), replications=2) for seed in range(3)]
