"""Tests of what a report says, and of how it is drawn."""
