"""The compiled code that simulates persons, and that of lifetimes in expectation."""
