"""Tests of the expected projection."""
