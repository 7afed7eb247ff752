"""Tests of the expected projection and of what goes into it."""
