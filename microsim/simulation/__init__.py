"""Sampling, replications, executors and aggregation."""
