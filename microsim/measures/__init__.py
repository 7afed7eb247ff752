"""Life tables, expectancies, lifetimes and costs, as functions of arrays."""
