"""Replications: their persons, their results by year and by life, and their histories."""
