"""Sweeps, the exact solver, the lower bound and figures."""
