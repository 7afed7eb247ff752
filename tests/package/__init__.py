"""Tests of the package as it is installed, started and documented."""
