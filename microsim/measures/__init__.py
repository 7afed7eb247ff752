"""What is measured on a projection or on lives, as functions of arrays.

Each file has a subject of its own, and they may be read in any order.

- `lifetimes`: the risk, onset and length of time in a state, over whole lives.
- `lifetime_costs`: what those lives cost, in present value.
- `budget`: a care insurance's yearly cost and contributions.
- `appraisal`: whether a scenario is worth its cost.
- `conditional_means`: how a result depends on each uncertain input, and what knowing it is worth.
- `shapley`: each cause's part of a change.
- `statistics`: the mean, error and interval of any result over replications.
- `multistate`: the years expected in each state, from any matrices.
- `grading`: mortality by degree of dependency, for the method of Albarrán et al.
"""
