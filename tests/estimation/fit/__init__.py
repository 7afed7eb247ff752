"""Tests of formulas, steps, the search for a maximum, and predictions from a fit."""
