"""Panels simulated from known models, and ways to write and fit them."""
