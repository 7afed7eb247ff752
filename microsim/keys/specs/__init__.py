"""A whole study file for each method, called its spec, with the checks between its sections.

`common.py` has `Spec`, which every method extends, and `ScenarioSpec`, for those that project.
`microsimulation.py`, `prevalence.py` and `dependants.py` each add one method's inputs and sections.
`by_method.py` says which of them `study.method` chooses.
"""
