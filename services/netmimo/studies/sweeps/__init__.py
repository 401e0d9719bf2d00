"""Sweeps and comparisons over independent drops."""
