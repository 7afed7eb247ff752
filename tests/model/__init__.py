"""Tests of the fitted trend, and of what a replication draws."""
