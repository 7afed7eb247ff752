"""Tests of how a survey's answers become a panel of states."""
