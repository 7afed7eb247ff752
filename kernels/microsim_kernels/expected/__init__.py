"""The expected projection, which follows shares of people and is exact.

A *cell* is a sex and an age. It is the last axis of every array, so each step is a loop over cells
that the compiler turns into vector instructions, whatever the number of states or groups.

Start at `projection`, the yearly loop. `arguments` says what it is given, for many draws at a time,
and `one_pool` takes those apart. Its steps are, in order:

1. `mortality`: each state's probability of death, with a fall shared out by `survival_gains`.
2. `alignment`: the moves that bring about a given prevalence.
3. `policy`: what a scenario does to deaths and to moves.
4. `ageing`: who survives, and where they are a year later.

The other files measure a finished projection: `stocks` counts people, `sullivan` gives health
expectancy, `multistate` the years in each state, and `lifetimes` the spread of whole lives.
"""
