"""Tests of the steps from a table of interviews to pairs, on panels of a few rows."""
