"""The likelihood of what is seen of a person between two known states, with its derivatives.

1. `pairs` holds the data, as chains of steps, and the process that moves people along them.
2. `matrices` makes the matrix of each step of a chain.
3. `backward` goes from the chain's end to its start, which gives its likelihood.
4. `forward` carries the chances of the states, and their slopes, from the start to the end.
5. `derivatives` joins those two into the score and the Hessian.

Python calls `likelihoods`, which does all of that for each chain, and `arrivals`, which only goes
forward. Both allocate the scratch arrays first, and every chain uses the same ones.

The parts take whole arrays and indices, and the kernels call them with few layers between. Numba
then counts no references in the loops. A slice, or a part that calls another under an `if`, can
bring the counting back, and make `arrivals` twice as slow.
"""
