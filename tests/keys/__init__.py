"""The keys of a study file: their forms, their bounds and the checks between them."""
