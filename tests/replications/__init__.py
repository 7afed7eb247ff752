"""Tests of the papers' replications."""
