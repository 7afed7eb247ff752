"""The microsimulation's kernel: every simulated person's stage, year after year.

Its terms:

- A *step* is a 1 January of a life. Step 0 is the one on which the cohort enters.
- A *piece* is some persons of one cohort. It is simulated a *block* of a few thousand at a time.
- A *call* of the generator gives a person the draws of four steps.
- A *code* is a byte that says where a person is: a stage and whether it is disabled, or death.
- A *word* is the 32 bits that stand for a person in one scenario: their code, and their column in
  the next table.
- A *table* is a cohort's probabilities for one step, as a small search tree for each stage. A word
  and a draw go in, and the next word comes out.
- A *lane* is one person's place in a vector register.

Start at `cohorts`, whose `simulate` is the list of steps. In the order in which data goes:

1. `pieces` says whom to simulate, and `words` how a person is written down.
2. `thresholds` turns probabilities into tables, and `workspace` makes room for a block.
3. `philox` makes the draws, and `searching` finds each one's outcome in a table.
4. `advancing` takes a block through four steps with those two, and drops its dead.
5. `counters` counts the persons in each stage.
6. `tallying` records whole lives and adds up their years; `histories` reads and values them.

The loops over persons are Python functions that write vector instructions. `staging` is the means
of that, and `lanes` has all that differs between processors. Read those two before step 3.
"""
