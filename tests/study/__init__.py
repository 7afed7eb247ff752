"""From a study file to its model: its keys, its messages and the built-in figures."""
