"""The public functions: their names, their arguments, and what they record."""
