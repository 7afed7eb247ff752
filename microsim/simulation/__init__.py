"""One replication: from a model and a replication's number to its `ResultArrays`.

`job` is the way in, and calls on the others in this order:

1. `uncertain` lists what a replication draws before it projects. `sampling` says how many persons
   each cohort has, and how many real ones each stands for.
2. `chances` turns a projection into the kernel's tables. A person's first state is drawn from its
   shares where their cohort enters, which are the prevalence, and each later one from its moves.
3. `counting` runs the kernel, which counts the persons in every cell and tallies their lifetimes.
4. `yearly` makes the results by year, from those counts or from the expected projection. It takes
   either as `people`, and uses `stocks`, with their `expectancies`, `standardising` and `amounts`.
5. `lives` makes the results over whole lives, for the cohorts in `followed`. `life_costs` adds what
   those lives cost, for which `tracing` runs the kernel again and reads each person's stages.

`histories` writes traced lives to a file. `result_arrays` says what a result is, and `result_kinds`
declares each one.
"""
