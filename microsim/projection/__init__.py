"""The expected projection of a model under a scenario: exact, and with no simulated person.

Start at `scenario_model`, whose `project` takes these steps:

1. `assumptions` turns the scenario's keys into arrays. It takes mortality from
   `life_expectancy_shift`, the health of `entrants`, and any prevalence that the scenario sets from
   `paths` or `rules`. `interventions` gives its policy.
2. `plan` holds those arrays, and hands them to the kernel. The yearly loop itself is in
   `microsim_kernels.expected.projection`.
3. `projection` is what comes back: people, deaths and moves for each year, sex and age.

`Model.prevalence` becomes a plan's `first_shares` and `entrant_shares`, in `Assumptions.plan`. Only
a study that is aligned to it, or a scenario with a path, also makes it a target for the moves.

`steady_state` uses the same steps to find where the first year's inputs would lead.
"""
