"""Numba kernels: arrays in, arrays out.

Kernels are serial and release the GIL, because Numba's own parallel layers hang under threads and
forks. They check no bounds: callers validate and allocate.
"""
