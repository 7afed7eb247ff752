"""Numba kernels: arrays in, arrays out. They know nothing of studies, files or `microsim`.

- `expected/` works out the exact projection, and with it the probabilities that persons meet.
- `persons/` then draws each person's life from those probabilities.
- `likelihood/` is apart from both: it serves the estimation of transitions from a panel.

What they share is here. `arrays` names the kinds of array, `compiling` has the decorators, and
`moves` says which moves exist between states. `moments` keeps running means over replications.

Kernels are serial and release the GIL, because Numba's own parallel layers hang under threads and
forks. They check no bounds: their callers validate.
"""
