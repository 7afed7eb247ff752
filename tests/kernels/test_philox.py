"""The generator against its authors' answers."""

import numpy as np
import pytest

from microsim_kernels.persons import lanes
from microsim_kernels.persons.philox import CHUNK, draw_repeatedly
from microsim_kernels.persons.workspace import aligned
from tests.helpers.references import basics as reference

# From Random123's kat_vectors: counter, key, result.
KNOWN = [
    "00000000 00000000 00000000 00000000 00000000 00000000 6627e8d5 e169c58d bc57ac4c 9b00dbd8",
    "ffffffff ffffffff ffffffff ffffffff ffffffff ffffffff 408f276d 41c83b0e a20bc7c6 6d5451fd",
    "243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0 d16cfe09 94fdcceb 5001e420 24126ea1",
]


@pytest.mark.parametrize("line", KNOWN)
def test_philox_gives_the_known_answers_in_every_lane(line):
    numbers = [int(word, 16) for word in line.split()]
    counter, key, answer = numbers[:4], numbers[4:6], numbers[6:]
    assert list(reference.philox(counter, key)) == answer
    persons, words = np.arange(CHUNK, dtype=np.uint32) ^ np.uint32(counter[0]), aligned(4, CHUNK)
    seed, calls = np.array(key, "<u4").view("<i8")[0], (counter[2], counter[2] + 1)
    draw_repeatedly(persons, counter[1], calls, counter[3], seed, words)
    for person, found in zip(persons.tolist(), (words ^ lanes.SIGN_FLIP).T.tolist(), strict=True):
        assert found == list(reference.philox([person, *counter[1:]], key))
