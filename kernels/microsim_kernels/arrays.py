"""The kinds of array that the package and its kernels pass to each other."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Words: TypeAlias = NDArray[np.uint32]
Bytes: TypeAlias = NDArray[np.uint8]
Flags: TypeAlias = NDArray[np.bool_]

#: Numba tests each computed index for being negative, which keeps a loop out of vector registers.
#: An index that is wrapped in this needs no test.
unsigned = np.uint64
