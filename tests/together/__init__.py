"""Tests of features that meet, most of them against the slow reference."""
