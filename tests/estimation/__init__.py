"""Tests of `classify`, `prevalence` and `estimate`: whole commands here, their steps below."""
