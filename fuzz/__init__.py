"""Feeds the readers mangled input. Each must give a result or an InputError."""
