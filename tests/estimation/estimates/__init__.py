"""Tests of the tables that are made from a fit."""
