"""Each input of a study, from a small table to an array worked out by hand."""
