"""Tests of what is measured on arrays, against sums worked out by hand."""
